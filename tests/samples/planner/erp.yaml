format_version: 1
urgent: "lowest"
start: "2027-03-01 06:00"
setter_at: ["GRIND", "MILL", "TURN"]
