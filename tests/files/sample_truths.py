"""Each sample's true mapping and whole shop, worked out from the file (model-labelled)."""

from tests.files.oracle import down_but

HOUR, DAY = 60, 24 * 60


def shop(text, **more):
    """From "A: Saw 4 | Lathe 6, Saw 3; B: ...", where a bar parts alternatives."""
    jobs = (job.split(": ") for job in text.split("; "))
    routes = {
        job: [
            {name: float(time) for name, time in (o.rsplit(" ", 1) for o in step.split(" | "))}
            for step in route.split(", ")
        ]
        for job, route in jobs
    }
    return {"routes": routes, **more}


def long(headers, **more):
    """The job, the operation, the machine and the duration, of which any may be blank."""
    roles = zip(("job", "operation", "machine", "duration"), headers.split(","), strict=True)
    return {role: header for role, header in roles if header} | more


def wide(headers, **more):
    job, operation, *machines = headers.split(",")
    return {"job": job, "operation": operation, "machines": machines} | more


LOWER, TITLED = long("job,operation,machine,duration"), long("Job,Operation,Machine,Duration")
SAW_AND_LATHE = wide("Job,Operation,Saw,Lathe")
NUMBERED = shop("1: 2 14, 1 9; 2: 3 11, 2 6; 3: 1 8, 3 12")
THREE_STEPS = shop("A: Saw 4, Drill 5; B: Saw 3")

TABLES = {
    "a_third.xlsx": (
        SAW_AND_LATHE,
        shop("A: Saw 0.3333 | Lathe 6, Saw 3 | Lathe 4; B: Saw 2 | Lathe 7"),
    ),
    "calc.ods": (LOWER, THREE_STEPS),
    "clock_durations.xlsx": (
        SAW_AND_LATHE,
        shop("A: Saw 90 | Lathe 45, Saw 10; B: Saw 120 | Lathe 5"),
    ),
    "commented_matrices.txt": ({}, shop("1: 1 15, 2 13, 0 18; 2: 2 16, 0 14, 1 17")),
    "downtime_and_release.csv": (
        TITLED
        | {"release": "Release", "down_from": "Unavailable from", "down_to": "Unavailable to"},
        shop("Hub: M1 4; Cam: M2 3", release={"Hub": 20}, down={"M1": [(2, 6)]}),
    ),
    "due_dates_after_matrices.txt": (
        {},
        shop("1: 2 14, 1 9, 3 17; 2: 1 11, 3 6, 2 12", due={"1": 60, "2": 45}),
    ),
    "erp_export_pt.csv": (
        long("Ordem,Operação,Centro trabalho,Capacidade Alocada", encoding="cp1252"),
        shop("5001: CORTE1 1.5; 5002: EMBAL1 0.75"),
    ),
    "float_noise.xlsx": (
        SAW_AND_LATHE,
        shop("A: Saw 0.1 | Lathe 6, Saw 3 | Lathe 4; B: Saw 2 | Lathe 7"),
    ),
    "flow_shop.csv": (
        {"job": "Order", "machines": ["Cutting", "Welding", "Painting"], "steps": "columns"},
        shop(
            "2027-1: Cutting 3, Welding 5, Painting 2; 2027-2: Cutting 4, Welding 4, Painting 1; "
            "2027-3: Cutting 6, Welding 2, Painting 3"
        ),
    ),
    "full_width_digits.csv": (LOWER, shop("A: Saw 1.5, Drill 5; B: Saw 3")),
    "gbk_names.csv": (
        LOWER | {"encoding": ["gb18030", "gbk"]},
        shop("齿轮: 车床 4, 铣床 5; 法兰: 车床 3"),
    ),
    "long_unknown_headers.csv": (long("Job,Operation,Machine Tool,Task Runtime"), NUMBERED),
    "long_unknown_headers_pt.csv": (
        long("Ordem,Operação,Centro de trabalho,Tempo de ciclo"),
        NUMBERED,
    ),
    "long_unknown_headers_zh.csv": (long("工件,工序,可选机器,单件时间"), NUMBERED),
    "machine_lists.csv": (
        LOWER | {"machine_lists": "true"},
        shop("Hub: Lathe 4 | Mill 4, Paint 5; Cam: Mill 3 | Router 3, Paint 3"),
    ),
    "machine_range.csv": (
        LOWER | {"machine_lists": "true"},
        shop("Hub: M1 4 | M2 4 | M3 4, M2 5; Cam: M1 3, M3 3"),
    ),
    "nested_jobs.json": ({}, shop("1: 0 4 | 1 6, 1 3; 2: 0 5")),
    "no_operation_column.csv": (
        long("Job,,Machine,Duration", steps="rows"),
        shop("Hub: Saw 5, Drill 3; Cam: Drill 4, Saw 6"),
    ),
    "old_excel.xls": (LOWER, THREE_STEPS),
    "padded_matrices.txt": ({}, shop("1: 2 21, 3 14; 2: 1 17, 3 25, 2 12; 3: 3 19, 1 11")),
    "pairs_in_a_row.txt": (
        {"job": "job id", "machine": ["#2", "#4"], "duration": ["#3", "#5"], "steps": "columns"},
        shop("0: 1 6, 0 4; 1: 0 5, 1 2"),
    ),
    "placeholder_1000.csv": (
        wide("JOB,OPERATION,M1,M2,M3", cannot_run="1000"),
        shop(
            "1: M1 240, M2 180 | M3 210; 2: M1 300, M2 150; 3: M1 280, M3 90; 4: M1 260; 5: M1 310"
        ),
    ),
    "routing_id.csv": (
        long("Routing_ID,Operation,Machine,Processing Time"),
        shop("0: Saw 5, Drill 7; 1: Drill 3, Saw 4"),
    ),
    "setup_column_pt.csv": (
        wide("Ordem,Operação,Torno,Fresa", setup="Preparação"),
        shop(
            "Eixo: Torno 19 | Fresa 21, Torno 13 | Fresa 16; "
            "Polia: Torno 17 | Fresa 19, Torno 11 | Fresa 10"
        ),
    ),
    "setup_column_zh.csv": (
        long("工件,工序,机器,加工时间", setup="调机时间"),
        shop("A: M1 44, M2 29; B: M2 36, M1 21"),
    ),
    "side_table.xlsx": (TITLED | {"routing": "tasks"}, shop("A: M1 4, M2 5; B: M2 3, M1 6")),
    "step_and_minutes.csv": (
        long("job,SIRA,İŞLEM,SÜRE"),
        shop("Kapak: Kesim 4, Büküm 7, Boya 2; Ayak: Kesim 3, Boya 5"),
    ),
    "steps_out_of_order.csv": (
        long("job,Rank,machine,duration") | {"label?": "operation"},
        shop("Frame: Saw 2, Bay 5, Booth 4; Cover: Saw 1, Booth 3"),
    ),
    "task_runtime.csv": (
        long("Job ID,Task ID,Machine ID,Task Runtime"),
        shop("1: 2 12, 3 7; 2: 1 9, 2 5"),
    ),
    "transport_sheet.xlsx": (
        wide("Job,Operation,Times!M1,Times!M2", routing="Times", transport="Transport times"),
        shop(
            "1: M1 6, M2 4; 2: M1 3 | M2 5, M1 7 | M2 2",
            transport={("M1", "M2"): 9, ("M2", "M1"): 9},
        ),
    ),
    "two_matrices.xlsx": (
        {"routes": "machines", "times": "times"},
        shop("1: 2 12, 1 7, 3 9; 2: 1 5, 3 14, 2 6"),
    ),
    "uncalculated_formulas.xlsx": (
        SAW_AND_LATHE,
        shop("A: Saw 30 | Lathe 60, Saw 3 | Lathe 40; B: Saw 2 | Lathe 7"),
    ),
    "uneven_routes.txt": ({}, shop("1: 1 13, 4 16; 2: 2 12, 3 15, 4 9; 3: 3 7, 1 14")),
    "units_row.xlsx": (long("Order,Step,Machine,Duration"), THREE_STEPS),
}

# Several samples are this workbook, with one thing more. Its plan starts on a Monday at 06:00.
SHAFTS = {
    **{"routing": "Routings", "orders": "Orders", "groups": "Machines", "shifts": "Shifts"},
    **{"settings": "Settings", "job": "Orders!Order", "product": ["Orders!Part", "Routings!Part"]},
    **{"quantity": "Qty", "due": "Due", "operation": "Op", "group": "Machines!Work Center"},
    **{"machine": ["Routings!Work Center", "Machines!Machine"], "setup": "Setup Min"},
    **{"duration": "Run Min/Pc", "day": "Days", "from": "Shifts!From", "to": "Shifts!To"},
    **{"time_per": "piece", "unit": "minutes"},
}
WEEKDAYS = [(day * DAY, day * DAY + 8 * HOUR) for day in range(5)]
SATURDAY = (5 * DAY, 5 * DAY + 6 * HOUR)


def shafts(on_saturday=(), **more):
    return shop(
        "WO1: L1 90 | L2 90, M1 90; WO2: L1 150 | L2 150, M1 150",
        start="2027-03-01 06:00 in minutes",
        due={"WO1": 4 * DAY - 6 * HOUR, "WO2": 5 * DAY - 6 * HOUR},
        down={m: down_but(*WEEKDAYS, *[SATURDAY] * (m in on_saturday)) for m in ("L1", "L2", "M1")},
        **more,
    )


ITEMS = {"routing": "Routing", "orders": "Orders", "job": "Work Order", "product": "Item"}
ITEMS |= {"quantity": "Qty", "operation": "Operation", "machine": "Workstation"}
FUSED = {"routing": "times", "operation": "op_id", "machine": "machine_id"}
FUSED |= {"duration": "process_time", "orders": "jobs", "job": "jobs!job_id"}
FUSED |= {"release": "release_time", "due": "due_date"}
FUSED_DATES = {"release": {"J2": 3}, "due": {"J1": 20, "J2": 25}}
GATE = long("Job,Operation,Machine,Minutes", routing="Routing", settings="Settings")
GATE |= {"shifts": "Shifts", "day": "Day", "from": "From", "to": "To"}
SAW_AND_MILL = "A: Saw 30, Mill 40; B: Mill 20, Saw 25"
STEPS = ["Step 1", "Step 2", "Step 3"]

MORE = {
    "bare_total.csv": (
        long("Order,Step,Machine,Hours"),
        shop("501: Saw 2, Mill 3; 502: Saw 1, Mill 4"),
    ),
    "batch_size.xlsx": (
        ITEMS | {"duration": "Operation Time (min)", "batch_size": "Batch Size", "time_per?": []},
        shop("WO1: Oven 120, Table 30; WO2: Oven 40, Table 10"),
    ),
    "co_resource.xlsx": (
        long("Job,Operation,Resource,Minutes", skip="Resource=Winder operator", same_step=[]),
        shop("Coil: Winder 50, Oven 30; Core: Winder 40, Oven 20"),
    ),
    "dated_shift.xlsx": (SHAFTS, shafts(on_saturday=["L1", "L2", "M1"])),
    "decimal_shift.xlsx": (
        GATE,
        shop(
            "Gate: Press 300",
            start="2027-03-01 08:00 in minutes",
            down={"Press": down_but((30, 240), (285, 555))},
        ),
    ),
    "fixed_time.xlsx": (
        ITEMS | {"duration": "Minutes per piece", "fixed_time": "Fixed Time", "time_per": "piece"},
        shop("WO1: Oven 15, Table 100"),
    ),
    "fused_orders.xlsx": (FUSED, shop("J1: M1 4 | M2 6, M2 3; J2: M1 5, M2 7", **FUSED_DATES)),
    "garbled_advice.xlsx": (FUSED, shop("J1: M1 4, M2 3; J2: M1 5, M2 7, M1 2", **FUSED_DATES)),
    "hidden_rows.xlsx": (
        wide("Job,Operation,Saw,Lathe,Mill"),
        shop(
            "A: Saw 3 | Lathe 4 | Mill 5, Saw 6 | Mill 2; "
            "B: Saw 7 | Lathe 1 | Mill 8, Saw 2 | Lathe 9 | Mill 4"
        ),
    ),
    "jobs_across.xlsx": (
        long(",,R,T", job_in="header", steps="rows"),
        shop("1: 2 14, 1 31, 3 19; 2: 1 22, 3 12, 2 28; 3: 3 17, 2 26, 1 11"),
    ),
    "midnight.xlsx": (
        long("Job,Operation,Machine,Minutes", routing="Routing", downtime="Downtime", due="Due")
        | {"orders": "Orders", "down_from": "From", "down_to": "To", "start": "2027-03-01 06:00"},
        shop(
            SAW_AND_MILL,
            start="2027-03-01 06:00 in minutes",
            due={"A": 18 * HOUR, "B": 8.5 * HOUR},
            down={"Saw": [(16 * HOUR, 18 * HOUR)], "Mill": [(2 * HOUR, 3.5 * HOUR)]},
        ),
    ),
    "minutes_and_seconds.csv": (
        long("Job,Operation,Machine,Time (mm:ss)"),
        shop("A: Saw 150, Mill 45; B: Mill 600, Saw 75"),
    ),
    "no_machine_mark.csv": (
        long("Job,Step,Machine,Minutes", no_machine="none"),
        shop(
            "Vase: Wheel 10, Kiln 20; Bowl: Wheel 15, Kiln 25",
            wait={("Vase", 1): 200, ("Bowl", 1): 200},
        ),
    ),
    "operators_become_machines.xlsx": (SHAFTS, shafts()),
    "operators_drop_machines.xlsx": (SHAFTS, shafts()),
    "overtime_sheet.xlsx": (
        SHAFTS
        | {"overtime": "Overtime", "machine": [*SHAFTS["machine"], "Overtime!Work Center"]}
        | {"day": ["Days", "Date"], "from": ["From", "Start"], "to": ["To", "End"]},
        shafts(on_saturday=["M1"]),
    ),
    "parent_order.xlsx": (
        SHAFTS | {"before": "Parent WO"},
        shafts(after={("WO2", 1): {("WO1", 2)}}),
    ),
    "release_number.csv": (TITLED, shop(SAW_AND_MILL)),
    "repeated_job.xlsx": (
        {"routes": "Machines Sequence", "times": "Processing Time", "steps": "columns"}
        | {"job": "Part", "product?": "Part", "machine": [f"Machines Sequence!{s}" for s in STEPS]}
        | {"duration": [f"Processing Time!{step}" for step in STEPS]},
        shop("Cam: 1 1.5, 2 2, 3 0.5; Rod: 2 0.7, 1 1.2; Cam 2: 1 1.5, 2 2, 3 0.5"),
    ),
    "right_reading_missing.csv": (
        long("Ordem de produção,,Centro de trabalho,Duração da operação")
        | {"steps?": ["rows", "none"], "product?": "Material"},
        shop("16001: PRENSA 4.25; 16002: FORNO 3.5; 16003: PRENSA 6.75; 16004: CORTE 1.5"),
    ),
    "same_step.csv": (
        long("Work Order,Sequence ID,Workstation,Time (min)", label="Operation")
        | {"same_step": "parallel"},
        shop(
            "Chair: Saw 30, Sewing 40, Bench 10; Stool: Saw 20, Bench 15",
            after={("Chair", 2): set(), ("Chair", 3): {("Chair", 1), ("Chair", 2)}},
        ),
    ),
    "setup_crew.csv": (TITLED, shop(SAW_AND_MILL)),
    "sheet_per_job.xlsx": (
        long(",task,machine,time", job_in="title", routing=["Frame", "Panel"]),
        shop("Frame: Saw 6, Weld 9; Panel: Saw 4, Paint 5, Weld 2"),
    ),
    "start_end.csv": (
        long("Job ID,,Machine,", steps="rows", to="End Time") | {"from": "Start Time"},
        shop("A: Saw 6, Mill 9; B: Mill 5, Saw 7"),
    ),
    "tenths_of_seconds.xlsx": (
        long("Job,Operation,Machine,Time per piece", quantity="Quantity", time_per="piece"),
        shop("A: Saw 2400, Mill 400; B: Mill 3750, Saw 1500"),
    ),
    "wait_limit.csv": (TITLED, shop(SAW_AND_MILL)),
    "wildcard_changeover.xlsx": (
        long("Job,Step,Machine,Minutes", routing="Routing", changeovers="Changeovers")
        | {"family": "Colour", "from": "From", "to": "To"},
        shop(
            "Door: Booth 60; Hood: Booth 50",
            setups={
                ("Booth", ("Door", 1), ("Hood", 1)): 20,
                ("Booth", ("Hood", 1), ("Door", 1)): 30,
            },
        ),
    ),
    "working_day.xlsx": (
        GATE | {"holidays": "Holidays", "down_from": "Date", "working_days": "Type=Working day"},
        shop(
            "Gate: Press 2100",
            start="2027-03-01 08:00 in minutes",
            down={"Press": down_but(*((d * DAY, d * DAY + 8 * HOUR) for d in (0, 1, 3, 4, 5)))},
        ),
    ),
    # Three working days take five days at most, over a weekend.
    "working_days.xlsx": (
        SHAFTS | {"wait": "Wait (working days)", "wait_days": "working"},
        shafts(wait={("WO1", 1): 5 * DAY, ("WO2", 1): 5 * DAY}),
    ),
}
TRUTHS = TABLES | {f"more/{name}": truth for name, truth in MORE.items()}
