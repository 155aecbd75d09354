"""A column or sheet that bears on nothing leaves the shop as it is, whatever its name suggests."""

import os
from dataclasses import replace
from datetime import timedelta
from typing import NamedTuple

import pytest

from tests.files.generated import LAYOUTS, START, Dice, Table, jobs_across, two_matrices
from tests.files.layouts import parsed
from tests.files.oracle import answered, facts

pytestmark = [
    pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning"),
    pytest.mark.usefixtures("untried_choices"),
]

SEEDS = range(int(os.environ.get("HTGA_TABLE_SEEDS", 150)) // 6)

ROLES = "job operation machine duration setup product quantity release due group day from to wait"
KINDS = "routing orders groups shifts holidays downtime transport settings routes times"


class Language(NamedTuple):
    roles: str  # in the order of ROLES
    kinds: str  # in the order of KINDS
    per_piece: str
    twists: str  # each makes of a name that of something else
    columns: str
    sheets: str

    def word(self, key):
        key = {"down_from": "from", "down_to": "to"}.get(key, key)
        words = zip(
            f"{ROLES} {KINDS}".split(), f"{self.roles},{self.kinds}".split(","), strict=True
        )
        return dict(words)[key]

    def misleading(self, dice, real, whole):
        if dice.random() < 0.3:
            return dice.choice(whole.split(","))
        return dice.choice(self.twists.split(",")).format(dice.choice(real.split(",")))


LANGUAGES = [
    Language(
        "Job,Operation,Machine,Duration,Setup,Product,Quantity,Release,Due,Group,Day,From,To,Wait",
        "Routing,Orders,Machines,Shifts,Holidays,Downtime,Transport,Settings,Machine order,Times",
        "Minutes per piece",
        "{} cost,{} limit,{} crew size,{} owner,{} budget,{} variance,{} rating,{} approval,"
        "Old {},{} last year,{} (archive),{} audit,{} errors,Cancelled {},{} changes",
        "Release number,Due diligence,Time zone,Machine age,Step height,Job grade,Weight class,"
        "Operators,Stock,After sales,Before tax,Start bonus,End customer,Batch temperature,"
        "Rate of scrap",
        "Operators,Stock,Shift premiums,Transport costs,Setup instructions,Maintenance contacts,"
        "Holiday requests,Purchase orders,Machine suppliers,Overtime rates,Changeover crews",
    ),
    Language(
        "Auftrag,Arbeitsgang,Maschine,Dauer,Rüstzeit,Artikel,Menge,Freigabe,Liefertermin,Gruppe,Tag,"
        "Von,Bis,Wartezeit",
        "Arbeitsplan,Aufträge,Maschinen,Schichten,Feiertage,Wartung,Transport,Einstellungen,"
        "Maschinenfolge,Zeiten",
        "Minuten pro Stück",
        "{} Kosten,{} Vorjahr,{} alt,{} Abweichung,{} Budget,{} Prüfer,{} Archiv",
        "Rüstkosten,Rüstpersonal,Maschinenstundensatz,Freigabenummer,Auftragswert,Zeitzone",
        "Mitarbeiter,Lagerbestand,Schichtzulagen,Transportkosten,Wartungsverträge",
    ),
    Language(
        "Trabajo,Operación,Máquina,Duración,Preparación,Producto,Cantidad,Liberación,"
        "Fecha de entrega,Grupo,Día,Desde,Hasta,Espera",
        "Rutas,Pedidos,Máquinas,Turnos,Festivos,Mantenimiento,Transporte,Parámetros,Secuencia,Tiempos",
        "Minutos por pieza",
        "Coste de {},{} del año pasado,Límite de {},Responsable de {},{} (archivo)",
        "Dirección de entrega,Personal de preparación,Edad de la máquina,Lista de espera",
        "Operarios,Inventario,Primas de turno,Pedidos antiguos",
    ),
    Language(
        "Ordem,Operação,Máquina,Duração,Preparação,Produto,Quantidade,Liberação,Prazo,Grupo,Dia,"
        "Início,Fim,Espera",
        "Roteiro,Pedidos,Máquinas,Turnos,Feriados,Manutenção,Transporte,Parâmetros,Sequência,Tempos",
        "Minutos por peça",
        "Custo de {},{} do ano passado,Limite de {},Responsável por {},{} (arquivo)",
        "Prazo de pagamento,Equipe de preparação,Local de entrega,Tempo de garantia",
        "Operadores,Estoque,Adicional de turno,Pedidos cancelados",
    ),
    Language(
        "工件,工序,机器,加工时间,准备时间,产品,数量,到达时间,交货期,设备组,星期,开始时间,结束时间,等待时间",
        "工艺路线,订单,设备,班次,假期,停机,运输时间,设置,机器顺序,加工时间",
        "单件时间（分钟）",  # noqa: RUF001
        "{}成本,{}上限,去年{},{}偏差,{}负责人,旧{}",
        "准备人数,机器功率,交货地点,库存",
        "操作员,库存,运输费用,班次津贴,历史订单",
    ),
]


def plausible(dice, table):
    """A value for each row: like those of another column, or of a kind that some role has."""
    rows, model = table.rows, dice.randrange(len(table.roles))
    own = [row[model] for row in rows]
    draw = dice.choice(
        [
            lambda: dice.randint(1, 4),
            lambda: dice.randint(5, 99),
            lambda: dice.randint(400, 420),
            lambda: dice.choice([None, dice.randint(5, 99)]),
            lambda: dice.randint(1, 400) / 4,
            lambda: START.date() + timedelta(dice.randint(1, 20)),
            lambda: dice.choice(["Yes", "No"]),
            lambda: dice.choice(own),
        ]
    )
    if dice.random() < 0.5:
        return [draw() for _ in rows]
    for_each = {row[0]: draw() for row in rows}  # As for a job.
    return [for_each[row[0]] for row in rows]


def add_column(dice, book, language):
    tables = [table for table in book.tables if table.kind != "settings"]
    name = language.misleading(dice, language.roles, language.columns)
    table = dice.choice(tables)
    place = dice.randint(0, len(table.roles))
    for table in tables if "job_in" in book.settings else [table]:  # noqa: B020
        for row, value in zip(table.rows, plausible(dice, table), strict=True):
            row.insert(place, value)
        table.roles.insert(place, None)
        table.names = {at + (at >= place): own for at, own in table.names.items()} | {place: name}


def add_sheet(dice, book, language):
    """Another version of one of its sheets, or a list or a matrix about its jobs or machines."""
    routes, model = book.facts["routes"], dice.choice(book.tables)
    machines = sorted({machine for route in routes.values() for own in route for machine in own})
    other = language.misleading(dice, language.roles, language.columns)
    shape = dice.choice(["version", "jobs", "machines", "matrix", "people"])
    if shape == "version" and model.kind != "settings" and "job_in" not in book.settings:
        header = [model.names.get(at) or name_in(language, book, model, at) for at in places(model)]
        rows = [[c + 1 if isinstance(c, int | float) else c for c in row] for row in model.rows]
    elif shape == "matrix":
        header = [None, *machines]
        rows = [[a, *(dice.randint(1, 9) * (a != b) for b in machines)] for a in machines]
    elif shape == "people":
        header = ["Name", dice.choice(["Skills", language.word("machine")])]
        rows = [[name, dice.choice(machines)] for name in ("Ana", "Ben", "Cho")]
    else:
        role, keys = ("job", routes) if shape == "jobs" else ("machine", machines)
        header = [language.word(role), dice.choice([other, language.word("quantity")])]
        rows = [[key, dice.randint(2, 60)] for key in keys]
    title = language.misleading(dice, language.kinds, language.sheets)[:31]
    table = Table(None, [None] * len(header), rows, dict(enumerate(header)), title)
    if shape == "version":
        table = replace(table, has_header=model.has_header)
    book.tables.insert(dice.randint(0, len(book.tables)), table)


def places(table):
    return range(len(table.roles))


def name_in(language, book, table, place):
    role = table.roles[place]
    if role == "duration" and book.settings.get("time_per") == "piece":
        return language.per_piece
    if table.kind == "transport":
        return None
    is_repeated = table.roles.count(role) > 1 and "job_in" not in book.settings
    number = f" {table.roles[: place + 1].count(role)}" * is_repeated
    return language.word(role) + number


def title_in(language, table):
    if table.kind == "linked":
        return language.word("times" if "duration" in table.roles else "routing")
    return language.word(table.kind)


def check(layout, add, seed):
    dice = Dice(seed)
    book, language = layout(dice), dice.choice([LANGUAGES[0], dice.choice(LANGUAGES)])
    add(dice, book, language)
    content, truth, sheets = book.written(
        lambda table: title_in(language, table),
        lambda table, place: name_in(language, book, table, place),
        as_xlsx=seed % 10 == 0,
    )
    shop, questions = answered(lambda columns: parsed(content, columns=columns), truth)
    assert facts(shop) == book.facts, (seed, sheets, questions)
    return len(questions)


# In these two, a column has no header of its own that could mislead.
@pytest.mark.parametrize("layout", [x for x in LAYOUTS if x not in (two_matrices, jobs_across)])
def test_a_further_column_gives_the_same_shop(layout):
    for seed in SEEDS:
        check(layout, add_column, seed)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_further_sheet_gives_the_same_shop(layout):
    for seed in SEEDS:
        check(layout, add_sheet, seed)


def test_the_first_header_gives_no_unit_to_starts_and_ends():
    content = "Day rating,Job,Machine,From,To\n406,A,Saw,0,15\n419,A,Mill,15,79\n"
    shop = parsed(content, columns={"from": "From", "to": "To", "ignore": "Day rating"})
    assert facts(shop) == {"routes": {"A": [{"Saw": 15}, {"Mill": 64}]}}
