# Debezium's changes to the table in debezium.sql, as events.

def job: {shop: "plant-1", job: .order_no};

def replaced: {type: "job.replaced"} + job + {
  due,
  quantity,
  labels: {customer, part},
  operations: [
    {id: "saw", machines: {saw: "PT30S"}, per_piece: true, setup: "PT5M"},
    {id: "mill", machines: {"mill-1": .mill_per_part, "mill-2": .mill_per_part}, per_piece: true},
    (select(.painted) | {id: "paint", machines: {booth: "PT1H"}})
  ]
};

if . == null then empty                                # The tombstone that follows a delete
elif .op | IN("r", "c", "u") then .after | replaced    # Snapshot, insert, update
elif .op == "d" then {type: "job.cancelled"} + (.before | job)
else error("no event for the operation \(.op)")        # Such as a truncate
end
