"""Under headers and titles that say nothing, true answers lead to the right shop."""

import os
from collections import defaultdict

import pytest

from htga_ray.errors import InputError
from tests.files import generated
from tests.files.generated import LAYOUTS, Dice
from tests.files.layouts import parsed
from tests.files.oracle import answered, facts

pytestmark = [
    pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning"),
    pytest.mark.usefixtures("untried_choices"),
]

SEEDS = range(int(os.environ.get("HTGA_TABLE_SEEDS", 150)))


def meaningless(layout, seed):
    """A book, with its content, its truth and its sheets."""
    dice = Dice(seed)
    book, is_numbered = layout(dice), dice.random() < 0.5
    words = defaultdict(lambda: dice.words(1)[0])

    def name_of(table, place):
        # Blocks and sheets that are each a job's have the same headers.
        if "job_in" in book.settings:
            return words[table.roles[place]]
        return f"c{place}" if is_numbered else dice.words(1)[0]

    return book, *book.written(lambda _: dice.words(1)[0], name_of, as_xlsx=seed % 50 == 0)


def questions_to_the_right_shop(layout, seed):
    book, content, truth, sheets = meaningless(layout, seed)
    shop, questions = answered(lambda columns: parsed(content, columns=columns), truth)
    assert facts(shop) == book.facts, (seed, sheets, questions)
    return len(questions)


def unaided(layout, seed):
    """Whether it reads as its own shop, or None if it is refused."""
    book, content, _, _ = meaningless(layout, seed)
    try:
        return facts(parsed(content)) == book.facts
    except InputError:
        return None


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_table_is_never_another_shop(layout):
    assert [seed for seed in SEEDS if unaided(layout, seed) is False] == []


@pytest.mark.parametrize("layout", [generated.long, generated.wide])
def test_values_alone_decide_some_tables(layout):
    """Refusing all would pass the test above."""
    assert sum(bool(unaided(layout, seed)) for seed in SEEDS) > len(SEEDS) / 20


@pytest.mark.parametrize("layout", LAYOUTS)
def test_true_answers_lead_to_the_right_shop(layout, record_property):
    counts = [questions_to_the_right_shop(layout, seed) for seed in SEEDS[::8]]
    record_property("questions", counts)


@pytest.mark.parametrize(
    ("layout", "seed"),
    [
        pytest.param(generated.two_matrices, 248, id="a first job of one step is no title"),
        pytest.param(generated.linked_sheets, 952, id="linked sheets are no two matrices"),
        pytest.param(generated.with_transport, 824, id="transport to a machine of zeros"),
        pytest.param(generated.with_transport, 1104, id="transport to a machine of dashes"),
    ],
)
def test_rare_tables_too_reach_the_right_shop(layout, seed):
    questions_to_the_right_shop(layout, seed)
