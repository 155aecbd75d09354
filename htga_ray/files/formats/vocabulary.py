"""What the names of columns mean, in English and some other languages."""

import re
import unicodedata
from functools import lru_cache


def _set_of(words: str) -> set[str]:
    return set(words.split())


# For each role, groups of names from the surest to the loosest.
_NAMES = {
    "job": (
        "job trabajo trabalho travail lavoro 工件 作业 ジョブ 작업",
        "order workorder wo productionorder auftrag fertigungsauftrag pedido orden ordem ordre "
        "commande ordine zlecenie 订单 工单 заказ",
        "part product item article workpiece lot batch project teil bauteil produkt artikel pieza "
        "producto produto peca piece produit 产品 零件 деталь",
        "task tarea tarefa tache",
    ),
    "operation": (
        "sequence seq operationsequence opseq operationorder position pos reihenfolge secuencia "
        "sequencia",
        "operation op oper step routingstep processstep arbeitsgang vorgang schritt "
        "arbeitsschritt operacion operacao operazione operacja paso etape etapa fase 工序 "
        "工程 공정 операция",
        "task stage process activity tarea tarefa tache",
        "order",
    ),
    "machine": (
        "machine mach mc eligiblemachine assignedmachine maschine maquina macchina maszyna 机器 "
        "设备 機械 기계 станок машина",
        "resource workcenter workcentre workstation station equipment ressource recurso "
        "arbeitsplatz anlage poste",
    ),
    "duration": (
        "duration dur processingtime processtime proctime ptime pt runtime operationtime optime "
        "runhr runhour runmin runminute standardtime stdtime tasktime "
        "machiningtime processingduration dauer bearbeitungszeit duracion duracao duree durata "
        "tempoexecucao tempoprocessamento tiempoproceso 加工时间 処理時間 длительность",
        "time cycletime processing minute min hour hr second sec zeit tiempo tempo temps czas 时间 "
        "工时 時間 시간 время",
    ),
    "start": ("start starttime begin beginn inicio debut 开始时间",),
    "end": ("end endtime finish finishtime completion completiontime stop ende fin fim 结束时间",),
}
_TIERS = {
    role: {name: tier for tier, names in enumerate(groups) for name in names.split()}
    for role, groups in _NAMES.items()
}
_FILLERS = _set_of("id no nr num number name idx index code label of da de do du la in")
_UNITS = {
    word: words.split()[0]
    for words in ("s sec secs seconds", "min mins minutes", "h hr hrs hours", "d day days", "ms")
    for word in words.split()
}

# One of these words marks a column as no machine, whatever else its name holds.
_NEVER_MACHINES = _set_of(
    "due duedate deadline date release releasedate arrival priority prio qty quantity quantities "
    "amount cost costs price customer client note notes comment comments remark remarks "
    "description total sum average avg penalty tardiness lateness demand revenue profit status "
    "urgency earliest latest slack termin liefertermin lieferdatum falligkeit fallig datum menge "
    "anzahl stuckzahl prioritat kunde kosten bemerkung summe fecha entrega plazo prazo cantidad "
    "quantidade prioridad prioridade cliente echeance delai quantite priorite scadenza 交货期 交期 "
    "数量 优先级 备注 срок priorities totals subtotal gesamt insgesamt 合计 sku unnamed fastest "
    "slowest shortest longest minimum maximum median flexibility importance promised"
)
# These do so only among themselves: "Batch size" is no machine, but "Batch oven" is one.
_RARELY_MACHINES = _set_of(
    "id no nr num number name index code type size batch lot weight gewicht peso value rank count "
    "min max mean time times lead ready start end delivery ship shipping by week day days month "
    "year unit units pieces pcs material family group category class colour color length width "
    "height thickness shift operator operators worker workers option options machines eligible "
    "job order part product operation op of row target rate margin energy need needed required "
    "temp temperature diameter volume kg mm per best hours minutes"
)
_SETUP = re.compile(r"set ?up|change ?over|rust(zeit|en)|transport time|travel time|准备时间")
_PREDECESSOR = re.compile(r"predecess|preceden|depend|vorganger|^(pred|preds|after)$|紧前")
_SUCCESSOR = re.compile(r"successor|nachfolger|^(succ|parent|next)\b|紧后")


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|ID)", " ", name[:200])
    letters = unicodedata.normalize("NFKD", spaced.casefold())
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.findall(r"[^\W\d_]+|\d+", unicodedata.normalize("NFC", bare))


@lru_cache(maxsize=1024)
def roles(name: str) -> dict[str, int]:
    """The roles that a column of this name may have, each with its tier: 0 is the surest."""
    words = [word for word in _words(re.sub(r"[(\[].*", "", name)) if word not in _FILLERS]
    key = "".join(words)
    keys = [key, key.removesuffix("s"), re.sub(r"(id|no|nr|nummer|number|name|号)$", "", key)]
    timed = ["".join(words[:-1])] if words and words[-1] in _UNITS else []
    found = {}
    for role, tiers in _TIERS.items():
        spellings = keys + timed if role in ("duration", "start", "end") else keys
        if matches := [tiers[spelling] for spelling in spellings if spelling in tiers]:
            found[role] = matches[0]
    return found


def is_attribute(name: str) -> bool:
    """Whether the name says that a column is something other than a machine."""
    words = _words(name)
    # "Process", "Finish" and "Station" are also what machines are called.
    is_key = "job" in roles(name) or roles(name).get("operation", 2) < 2
    if is_key or _NEVER_MACHINES.intersection(words) or is_setup(name) or is_link(name):
        return True
    bare = _words(re.sub(r"[(\[]\D*[)\]]$", "", name))  # Less a unit, as in "Weight (lb)".
    return name == "#" or (bool(bare) and _RARELY_MACHINES.issuperset(bare))


def is_setup(name: str) -> bool:
    return bool(_SETUP.search(" ".join(_words(name))))


def is_predecessor(name: str) -> bool:
    return bool(_PREDECESSOR.search(" ".join(_words(name))))


def is_link(name: str) -> bool:
    return is_predecessor(name) or bool(_SUCCESSOR.search(" ".join(_words(name))))


def repeats_role(name: str, role: str) -> bool:
    """Whether the name is that of a further such column: "Time 2", or "Alternative machine"."""
    words = _words(name)
    marks = ("alt", "alternative", "alternate", "backup", "second", "secondary")
    rest = [word for word in words if not word.isdecimal() and word not in marks]
    return len(rest) < len(words) and role in roles(" ".join(rest))


def unit_of(text: str) -> str | None:
    """The unit of time in "minutes" or "Saw (min)"."""
    word = re.sub(r".*[(\[]|[)\]]", "", text[-200:]).strip().casefold()
    return _UNITS.get(word)
