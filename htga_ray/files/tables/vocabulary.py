"""What the names of columns and sheets suggest. The values must bear that out."""

import re
import unicodedata
from functools import lru_cache

from htga_ray.files.sheets.times import UNIT_OF_WORD

# For each role, groups of whole names from the surest to the loosest.
_NAMES = {
    "job": (
        "job trabajo trabalho travail lavoro 工件 作业 ジョブ 작업",
        "order workorder wo productionorder prodorder manufacturingorder salesorder customerorder "
        "shoporder auftrag fertigungsauftrag pedido "
        "orden ordem ordre commande ordine zlecenie 订单 工单 заказ",
        "part product item article workpiece lot batch project teil bauteil produkt artikel pieza "
        "producto produto peca piece produit 产品 零件 деталь",
        "task tarea tarefa tache",
    ),
    "product": (
        "product part item article sku routing material teil bauteil produkt artikel pieza "
        "producto produto peca produit prodotto 产品 零件 деталь",
    ),
    "operation": (
        "sequence seq operationsequence opseq oprseq operationorder position pos reihenfolge "
        "secuencia sequencia",
        "operation op oper step routingstep processstep arbeitsgang vorgang schritt "
        "arbeitsschritt operacion operacao operazione operacja paso etape etapa fase 工序 "
        "工程 공정 операция",
        "task stage phase process activity tarea tarefa tache",
        "order workorder",
    ),
    "label": ("description operationdescription opdescription bezeichnung descricao descripcion",),
    "machine": (
        "machine mach mc eligiblemachine assignedmachine maschine maquina macchina maszyna 机器 "
        "设备 機械 기계 станок машина",
        "resource workcenter workcentre workstation station equipment ressource recurso "
        "arbeitsplatz anlage poste centrotrabalho centrotrabajo machinegroup",
    ),
    "duration": (
        "duration dur processingtime processtime proctime ptime pt runtime operationtime optime "
        "runhr runhour runmin runminute standardtime stdtime tasktime "
        "machiningtime processingduration dauer bearbeitungszeit duracion duracao duree durata "
        "tempoexecucao tempoprocessamento tiempoproceso 加工时间 処理時間 длительность",
        "time cycletime processing minute min hour hr second sec zeit tiempo tempo temps czas 时间 "
        "工时 時間 시간 время",
    ),
    "quantity": (
        "quantity quantitie qty qtyordered orderedquantity demand orderquantity orderqty "
        "batchsize lotsize piece pc menge stuckzahl losgrosse cantidad quantidade quantite "
        "quantita 数量 prodqty quantitytoproduce totalquantity totalqty",
    ),
    "weight": ("weight tardinessweight priorityweight penalty tardinesspenalty",),
    "family": ("family setupfamily productfamily setupgroup changeovergroup familie familia",),
    "down_from": ("downfrom unavailablefrom downtimefrom downtimestart downstart breakdownstart",),
    "down_to": ("downto downuntil unavailableto unavailableuntil downtimeto downtimeend downend",),
    "group": (
        "group machinegroup workcenter workcentre pool type machinetype gruppe grupo groupe",
    ),
    "count": (
        "count quantity qty machinecount parallelmachine totalmachine groupsize unit anzahl "
        "cantidad quantidade nombre 数量",
    ),
    "shift": ("shift calendar shiftpattern schicht schichtmodell turno",),
    "day": ("day weekday dayweek workingday tag tage wochentag dia jour 星期",),
    "from": ("from start starttime begin beginn von desde inicio debut date datum 开始时间",),
    "to": (
        "to until till end endtime finish finishtime completion completiontime stop ende bis hasta "
        "fin fim 结束时间",
    ),
    "start_date": ("startdate",),
    "end_date": ("enddate",),
}
_TIERS = {
    role: {name: tier for tier, names in enumerate(groups) for name in names.split()}
    for role, groups in _NAMES.items()
}
_FILLERS = {"id", "no", "nr", "num", "number", "name", "idx", "index", "code", "label", "of"}
_FILLERS |= {"da", "de", "do", "du", "la", "in"}

LOOSE = 9  # The tier of a role that only a part of the name suggests.
# Of these, the first that is found in a name holds.
_PARTS = {
    "setup": r"set ?up|change ?over|\brust(zeit|en)|preparac|reglage|准备时间",
    "due": r"\bdue|deadline|delivery (date|day|time)"
    r"|(need|needed|required|finish|ship) (by|date)|promised|termin$|lieferdatum|fallig"
    r"|entrega|prazo|echeance|scadenza|livraison|交货|交期",
    "release": r"\brelease|arrival|earliest start|ready (time|date|at)|\bavailable from|freigabe",
    "wait": r"\bwait|(cool|dry|cur)(ing|e) time|wartezeit|liegezeit|espera",
    "after": r"predecess|preceden|\bdepend|vorganger|^(pred|preds|after)$|紧前",
    "before": r"successor|nachfolger|^(succ|parent|next)\b(?! service)|紧后",
    "rate": r"(pieces?|pcs|parts?|units?|stuck|stk) (per|pro) (h|hr|hour|min|minute|stunde)\b",
    "down_from": r"(unavailable|down ?time|maintenance|breakdown).* (from|start)",
    "down_to": r"(unavailable|down ?time|maintenance|breakdown).* (to|until|end)",
    # A time, but not one that a machine works.
    "": r"transport|travel|\bmove|queue|\blead|start|\bend\b|cost|price",
    "duration": r"time\b|duration|zeit\b|\btemp[os]\b|tiempo|时间|時間|工时"
    r"|\b(min|minutes|hours|sec)\b",
    "machine": r"machine|maschine|maquina|work ?cent|resource|equipment|workstation|机器|设备",
    "from": r"^(from|previous|von)\b",
    "to": r"^(to|nach)\b",
}
_PER = re.compile(
    r"(?:(?:per|pro|je|por|par|/) ?(?:(?P<pieces>\d+)|pieces?|pcs?|parts?|units?|items?|ea"
    r"|stuck|stk|peca|pieza)\b|\b(?:piece|unit) time|\beach\b|stuckzeit|unitaire|单件)"
    r"|(?P<job>(?:per|pro|je|/) ?(?:job|order|batch|lot|auftrag)\b|\btotal|^duration|^dauer)"
)
# What never bears on a plan, whatever else the name holds.
_HARMLESS = re.compile(
    r"\b(priorit\w*|prio|costs?|price|customer|client\w?|kunde|notes?|comments?|remarks?|bemerkung"
    r"|description|totals?|subtotal|sum|summe|gesamt|insgesamt|average|avg|tardiness|lateness"
    r"|revenue|profit|status|urgency|slack|kosten|prioridade?|sku|unnamed|fastest|slowest|shortest"
    r"|longest|minimum|maximum|median|flexibility|importance|componente?|komponente|created"
    r"|order date|reason|plant|energy|hourly rate)\b|优先级|备注|合计"
)
# Unless it holds one of these too, as in "Total quantity" or "Customer request date".
_TELLING = re.compile(
    r"qty|quantit|machines|parallel|(group|batch|lot) size|wait|\blag|cure|transport|transfer|setup"
    r"|request|\bdue|deliver"
)
# These do so only among themselves: "Part size" says nothing, but "Part washer" is a machine.
_DESCRIPTIVE = re.compile(
    r"((id|no|nr|num|number|name|index|code|type|size|weight|gewicht|peso|value|material|family"
    r"|group|category|class|colou?r|length|width|height|thickness|operators?|workers?|options?"
    r"|job|order|part|product|operation|op|of|row|margin|energy|temp|temperature|diameter|volume"
    r"|kg|mm|best|mean|max|lot|batch)( |$))+"
)
_NO_MACHINE = re.compile(
    r"\b(date|datum|fecha|qty|quantity|amount|demand|anzahl|earliest|latest|penalty)\b"
    r"|^((rank|count|min|times?|lead|ready|start|end|delivery|ship|shipping|week|days?|month|year"
    r"|units?|shift|machines|eligible|target|rate|hours|minutes|transport time|travel time|of"
    r"|number|no)( |$))+$"
)
_EQUIPMENT = re.compile(
    r"^(m|mc|mch|wc)( \d+)+$|^machine (?!time|hours|tool|type|group|id$|name|no$|number|code)"
    r"|\b(saw|lathe|mill|drill|press|oven"
    r"|grinder|router|laser|cnc|booth|bench|welder|mixer|sage|frase|torno|fresa)\b"
)
_KINDS = {
    "ignore": r"^(notes?|read ?me|help|instructions?|about|legend|cover|hinweise)$",
    "settings": r"^(settings?|parameters?|plan(ning)? start|einstellungen|parametr[eo]s)$",
    "changeovers": r"set ?up|change ?over|rust|changement|cambio|换型|换模",
    "transport": r"transport|travel|transfer|\bmove|运输",
    "holidays": r"holiday|feiertag|feriado|festivo|ferie|closures?|days off|non working|假"
    r"|shutdown",
    "downtime": r"down|maintenance|outage|unavailab|wartung|stillstand|ausfall",
    "shifts": r"shift|working hours|calendar|schicht|turno|horaire|班次",
    "routing": r"routing|route|ruta|operation|arbeitspl(a|ae)n|roteiro|gamme|工艺",
    "orders": r"order|jobs|demand|auftrag|pedido|orden|commande|订单",
    "products": r"product|parts|items|artikel|produkt|produto",
    "groups": r"machine|group|resource|work ?cent|maschine|maquina|机器|设备",
}


@lru_cache(maxsize=2**14)
def words(name: str) -> str:
    """In lower case, without accents or punctuation."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|ID)", " ", name[:200])
    letters = unicodedata.normalize("NFKD", spaced.casefold())
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W\d_]+|\d+", unicodedata.normalize("NFC", bare)))


@lru_cache(maxsize=2**14)
def roles(name: str) -> dict[str, int]:
    """The roles that a column of this name may have, each with its tier: 0 is the surest."""
    parts = [
        word for word in words(re.sub(r"[(\[].*", "", name[:200])).split() if word not in _FILLERS
    ]
    key = "".join(parts)
    keys = [key, key.removesuffix("s"), re.sub(r"(id|no|nr|nummer|number|name|号)$", "", key)]
    timed = ["".join(parts[:-1])] if parts and parts[-1] in UNIT_OF_WORD else []
    found = {}
    for role, tiers in _TIERS.items():
        spellings = keys + timed if role in ("duration", "from", "to") else keys
        if matches := [tiers[spelling] for spelling in spellings if spelling in tiers]:
            found[role] = matches[0]
    if "(" in name or "[" in name:
        found.pop("weight", None)  # With a unit, it is a mass.
    if re.fullmatch(r"(no|number|num) of machines", words(name)):
        return {"count": 0}
    text = words(name.replace("/", " per "))
    role = next((role for role, part in _PARTS.items() if re.search(part, text)), "")
    if role in ("duration", "machine", "from", "to"):
        found.setdefault(role, LOOSE)
    elif role and not re.search(r"cost|price", text):
        found.setdefault(role, 0)
    return found


def named_roles(name: str) -> dict[str, int]:
    """Without those that only a part of the name suggests."""
    return {role: tier for role, tier in roles(name).items() if tier < LOOSE}


def kind_of(title: str) -> str | None:
    """A sheet of costs, distances or stock is none of them, though it may be laid out like one."""
    if re.search(r"cost|distance|stock|inventory|\bbom$", text := words(title)):
        return "other"
    return next((kind for kind, part in _KINDS.items() if re.search(part, text)), None)


def is_harmless(name: str) -> bool:
    is_plain = name == "#" or _HARMLESS.search(words(name)) or is_description(name)
    return bool(is_plain) and (
        not _TELLING.search(words(name)) or bool(re.search("cost|price", words(name)))
    )


def is_description(name: str) -> bool:
    """Less a unit, as in "Weight (lb)"."""
    return bool(_DESCRIPTIVE.fullmatch(words(re.sub(r"[(\[]\D*[)\]]$", "", name[:200]))))


def is_of_work(name: str) -> bool:
    """Whether a time is plainly one in which a machine works on the job."""
    is_per_piece = time_per(name) not in (None, "job")
    return is_per_piece or bool(re.search(r"\b(run|processing|machin\w+|cycle)\b", words(name)))


def is_break(name: str) -> bool:
    return bool(re.search(r"\bbreaks?\b|pause|lunch", words(name)))


def is_note(name: str) -> bool:
    return words(name).removesuffix("s") in ("note", "comment", "remark", "reason")


@lru_cache(maxsize=2**14)
def is_no_machine(name: str) -> bool:
    # "Process", "Finish" and "Station" are also what machines are called.
    sure = {role for role, tier in roles(name).items() if tier < 2}
    is_other = sure - {"machine", "from", "to", "group"} or "job" in roles(name)
    return bool(
        is_other
        or any(each.search(words(name)) for each in (_HARMLESS, _NO_MACHINE))
        or is_harmless(name)
    )


def is_equipment(name: str) -> bool:
    return bool(_EQUIPMENT.search(words(name)))


def unit_of(name: str) -> str | None:
    """The unit of time in "Minutes", "Saw (min)", "time_h" or "Run [s/piece]"."""
    parts = words(name).split()
    if found := [UNIT_OF_WORD[word] for word in parts if word in UNIT_OF_WORD and word[1:]]:
        return found[-1]
    # A lone letter may be a machine's, as in "Line D".
    inside = re.search(r"[(\[/] ?(\w)\b|(?:time|duration|setup)[ _](\w)$|^(\w)$", name.casefold())
    return UNIT_OF_WORD.get(inside[inside.lastindex or 0]) if inside and name[1:] else None


def time_per(name: str) -> str | None:
    """What the name says that a time is for: "piece", a number of pieces, or the whole "job"."""
    texts = words(re.sub(r"(?<=\d)[,. ](?=\d{3}\b)", "", name).replace("/", " per "))
    found = sorted(_PER.finditer(texts), key=lambda each: bool(each["job"]))
    return ("job" if found[0]["job"] else found[0]["pieces"] or "piece") if found else None
