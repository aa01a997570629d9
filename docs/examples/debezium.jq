# Debezium's changes to the table in debezium.sql, as events.

def job: {shop: "plant-1", job: .order_no};

# Without Connect's schemas an interval is a bare number of microseconds, which would be read as seconds.
def duration: strings // error("\(.) is no duration: is value.converter.schemas.enable false?");

def replaced: (.mill_per_part | duration) as $mill | job + {
  type: "job.replaced",
  due,
  quantity,
  labels: {customer, part},
  operations: [
    {id: "saw", machines: {saw: "PT30S"}, per_piece: true, setup: "PT5M"},
    {id: "mill", machines: {"mill-1": $mill, "mill-2": $mill}, per_piece: true},
    (select(.painted) | {id: "paint", machines: {booth: "PT1H"}})
  ]
};

if . == null then empty                                # The tombstone that follows a delete
elif .op | IN("r", "c", "u") then .after | replaced    # Snapshot, insert, update
elif .op == "d" then {type: "job.cancelled"} + (.before | job)
else error("no event for the operation \(.op)")        # Such as a truncate
end
