-- The table behind debezium.jq: an order of one part, which is sawn, milled and perhaps painted.
CREATE TABLE orders (
    order_no      text PRIMARY KEY,
    customer      text,
    part          text NOT NULL,
    quantity      numeric(10, 2) NOT NULL,
    due           timestamptz,
    mill_per_part interval NOT NULL,
    painted       boolean NOT NULL DEFAULT false
);
