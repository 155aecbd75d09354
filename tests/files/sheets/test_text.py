import warnings

import pytest

from htga_ray.errors import InputError, InputWarning
from htga_ray.files.ambiguity import AmbiguityError
from htga_ray.files.sheets.text import decode

HEADER = "job,operation,machine,duration"
WESTERN = [
    "Säge,Fräse,Löten,Prüfung,Größe,Schweißen,Ölbad,FRÄSE,GEHÄUSE,Maß",
    "Operação,Máquina,Cadência,Inspeções,Peça,Pré-montagem,OPERAÇÃO,Três,Manhã",
    "Pièce,Contrôle,Ébavurage,Chaîne,Arrêt,Façonnage,Coût,Manœuvre,Tour à bois,1ère,d\u2019été",
    "Diseño,Fundición,Compañía,Nº 2,1ª fase,Cigüeñal",
    "Qualità,Unità,Più,Lunedì,Caffè",
    "Værktøj,Drejebænk,Stål,Høvl,Sørf,Särmäys,Määrä,Työ",
    "Säge,Operação,Ofen 200°C,Ø12,5 m²,3 µm,A \u2013 B,10 €,Mill®,“Big”,½",
]
OTHERS = [
    ("cp1250", "Piła,Cięcie,Wał,Łożysko,Gięcie,Śruba,Część,Wiertarka ręczna,Tłok"),
    ("cp1250", "Vrtačka,Řezání,Hřídel,Svařování,Ohýbačka,Měření,Stůl,Čep,Skříň"),
    ("cp1250", "Fűrész,Hegesztő,Fúrógép kettő"),
    ("cp1250", "Maşină,Freză,Găurire,Piuliţă"),
    ("cp1250", "Ručna,Kućište,Čelik,Vođica"),
    ("iso8859-2", "Śruba,Wiązka"),
    ("cp1254", "Taşlama,Dişli,Yağlama,Fırın,İşlem,Tezgâhı"),  # noqa: RUF001
    ("cp1257", "Staklės,Gręžimas,Frēze,Zāģis,Pjūklas"),
    ("cp1251", "Вал,Токарный,Фреза,Печь,ПРЕСС,Свердління"),
    ("koi8-r", "Токарный,Фреза"),
    ("cp866", "Токарный,Фреза"),
    ("cp1253", "Τόρνος,Φρέζα,Πρέσα"),
    ("cp1255", "מחרטה,כרסומת,מסור"),
    ("cp1256", "مخرطة,منشار,مثقاب"),
    ("cp874", "เครื่องกลึง,สว่าน,เลื่อย"),
    ("gb18030", "车床,铣床,齿轮,法兰,加工中心,A线,镗床"),
    ("cp950", "車床,銑床,齒輪,鑽孔"),
    ("cp932", "旋盤,フライス,研削盤,プレス,電着"),
    ("euc_jp", "旋盤,フライス,研削盤"),
    ("cp949", "선반,밀링,드릴,용접기"),
    ("cp850", "Säge,Fräse,Löten,Prüfung"),
    ("mac-roman", "Säge,Fräse,Löten,Prüfung"),
]


def table(names, header=HEADER):
    return "\n".join([header, *(f"A,{step},{name},4" for step, name in enumerate(names))])


def readings(content):
    """The text, or that of each choice."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        try:
            return [decode(content, "shop")]
        except AmbiguityError as doubt:
            choices = doubt.choices
        assert len({choice.meaning for choice in choices}) == len(choices) <= 4
        return [decode(content, "shop", *choice.entries["encoding"]) for choice in choices]


@pytest.mark.parametrize("names", WESTERN, ids=lambda names: ascii(names[:9]))
def test_western_text_is_read_with_a_warning(names):
    for chosen in (names.split(","), *zip(names.split(","))):
        with pytest.warns(InputWarning, match="shop: not UTF-8, so read as Windows-1252"):
            assert decode(table(chosen).encode("cp1252"), "shop") == table(chosen)


@pytest.mark.parametrize(("code_page", "names"), OTHERS, ids=[page for page, _ in OTHERS])
def test_other_names_are_never_garbled(code_page, names):
    for chosen in (names.split(","), *zip(names.split(","))):
        assert table(chosen) in readings(table(chosen).encode(code_page))


@pytest.mark.parametrize(
    ("code_page", "header"),
    [
        ("gb18030", "工件,工序,M1,M2"),
        ("cp950", "工件,工序,機器,時間"),
        ("cp932", "ジョブ,工程,機械,時間"),
        ("cp949", "작업,공정,M1,M2"),
        ("cp1251", "Заказ,Операция,Станок,Время"),
    ],
)
def test_a_header_in_its_own_script_settles_the_code_page(code_page, header):
    assert decode(table("M", header).encode(code_page), "shop") == table("M", header)


@pytest.mark.parametrize(
    ("code_page", "names"),
    [
        ("cp1251", "Токарная обработка,Фрезерование,Шлифовка,Сборка узлов,Печь,Упаковка изделий"),
        ("gb18030", "数控车床,立式铣床,加工中心,外圆磨床,热处理炉,装配线,质量检验"),
        ("cp932", "旋盤,フライス盤,マシニングセンタ,研削盤,熱処理,組み立て,検査"),
    ],
)
def test_enough_text_settles_it_too(code_page, names):
    with pytest.warns(InputWarning, match=f"read as {code_page}"):
        assert decode(table([names]).encode(code_page), "shop") == table([names])


def test_three_short_names_are_asked_about():
    with pytest.raises(AmbiguityError, match="code page") as caught:
        decode(table(["齿轮", "车床", "铣床", "车床"]).encode("gbk"), "shop")
    assert caught.value.choices[0] == ("it has names such as '车床'", {"encoding": ["gb18030"]})


@pytest.mark.parametrize("title", ["# 车间, 数据, 一", "车间 数据", "Przykład dla hali"])
def test_the_title_of_a_file_of_numbers_is_not_asked_about(title):
    content = title.encode("cp1250" if "hali" in title else "gbk") + b"\n1 2\n1 1 1 5 # \x81\n"
    with pytest.warns(InputWarning):
        assert "\n1 2\n1 1 1 5" in decode(content, "shop")


@pytest.mark.parametrize("separator", [" ", "\t", ",", ";"])
def test_a_header_above_numbers_is_no_title(separator):
    text = "job op 车床 铣床\n1 1 5 6\n1 2 3 4".replace(" ", separator)
    assert readings(text.encode("gbk"))[0] == text


def test_a_mark_outranks_the_choice_and_valid_utf8_is_pointed_out():
    assert decode("Säge".encode("utf-8-sig"), "shop", "gbk") == "Säge"
    with pytest.warns(InputWarning, match="valid UTF-8"):
        assert decode("模".encode("gbk"), "shop", "GBK") == "模"


@pytest.mark.parametrize(
    ("content", "encoding", "cause"),
    [
        *((b"a", name, "not an encoding") for name in ("", "zlib", "rot13", "idna", "a\0", "x")),
        (b"a\nb\n\xff", "gbk", "line 3: .*not GBK"),
        ("a\nb".encode("utf-16")[:-1], None, "line 2: .*UTF-16"),
        ("工件,工序\n".encode("gbk") + b"\xff,1", None, "line 2: .*GB18030"),
        ("车床\n铣床\n齿轮".encode()[:-1], None, "line 3: .*UTF-8"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\xb3", None, "binary"),
    ],
)
def test_bad_text_is_refused(content, encoding, cause):
    with pytest.raises(InputError, match=cause):
        decode(content, "shop", encoding)
