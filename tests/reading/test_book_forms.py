"""The many forms of one book or table, and that nothing in them is ignored. These tests read, and do not judge."""

import csv
import io
import json
import random

import pytest
from pytest import approx

from drivers.files import read_contents
from drivers.options import ReadOptions
from drivers.registry import format_of
from drivers.text import Text
from fieldbook.model import findings
from tests.reading.test_books import CASES, FUZZ_SEEDS


def read(text):
    return read_contents([(0, text.replace(" / ", "\n").encode())], ReadOptions(foot="international"))


def rise_m(batch):
    """The sum of the backsights minus the sum of the foresights. Two readings of a staff count as their mean."""
    readings = batch.records.drop_nulls("sequence")
    sums = [readings.filter(kind=kind)["reading_m"].sum() for kind in ("back", "fore")]
    return (sums[0] - sums[1]) / readings["sequence"].max()


def messages(batch, *severities):
    found = findings.of_notices(batch.notices).to_dicts()
    bad_rows = batch.records.filter(kind="unreadable")["text"].to_list()
    return [findings.message_of(each) for each in found if each["severity"] in severities] + bad_rows


def alarms(batch):
    return messages(batch, "error", "warning")


# Each of these is one line from A to B, which rises by 0.7 m.
SOUND = {
    "a point named CHECK": "point,bs,fs / A,1.5, / CHECK,1.2,1.0 / B,,1.0",
    "points named SUM and TOTAL": "point,bs,fs / A,1.5, / SUM,1.2,1.0 / TOTAL,1.0,1.0 / B,,1.0 / Total,3.7,3.0",
    "a station named CHECK": "from,to,bs,fs / A,CHECK,1.5,1.0 / CHECK,,1.2,1.0 / ,B,1.1,1.1",
    "CHECK in two rows": "point,bs,fs / A,1.5, / CHECK,,1.0 / CHECK,1.2, / B,,1.0",
    "a point named #7": "point,bs,fs,remark / A,1.5 / #7,1.2,1.0 / B,,1.0",
    "units in the cells": "point,bs,fs / A,1.500 m, / 1,1200 mm,1.0m / B,,100 cm",
    "full-width digits": "point,bs,fs / A,\uff11\uff0e\uff15, / 1,1.2,\uff11 / B,,1.0",
    "Spanish": "Punto;Vista atrás;Vista adelante;Altura instrumental;Cota / A;1,5;;11,5;10 / B;;0,8;;10,7",
    "French": "Points;Lecture arrière;Lecture avant;Dénivelée +;Dénivelée - / A;1,5;;; / B;;0,8;0,7;",
    "American signs": "Sta.,+,HI,-,Elev. / A,1.5,11.5,,10 / B,,,0.8,10.7",
    "staggered rows": "Sta,B.S. (+),H.I.,F.S. (-),Elev / A,,,,10"
    " / ,1.5,11.5,, / TP1,,,1,10.5 / ,1.2,11.7,, / B,,,1,10.7",
    "said twice": "Station,Back sight (B.S.),Fore sight (F.S.),H.P.C. / A,1.5,,11.5 / B,,0.8,",
    "words in two rows": "Point,Back,Fore,Reduced / ,Sight,Sight,Level / A,1.5,,10 / B,,0.8,10.7",
    "a unit above": "Point,Readings (mm),,Distance, / ,BS,FS,Back,Fore / A,1500,,20, / B,,800,,21",
    "a distance beside each": "Point,BS,Dist,FS,Dist / A,1.5,20,, / B,,,0.8,21",
    "a footer": "Point,BS,FS / A,1.5, / B,,0.8 / Observer: Ann,,",
    "one signed station": "Point,BS,FS / A,+1.5, / B,,-0.8",
    "a row number": "No,Point,BS,FS / 1,A,1.5, / 2,B,,0.8",
    "chainages with a plus": "Chainage,BS,IS,FS,Remarks / 0+000,1.5,,,A / 0+020,,1.1,, / 0+040,,,0.8,B",
    "a check in words": "Point,BS,FS,RL / A,1.5,,10 / 1,1.2,1,10.5 / B,,1,10.7 / ,ΣBS = 2.700,ΣFS = 2.000,"
    " / Last RL - First RL,,,0.700 / Misclosure,,,0.002",
    "sums of rises": "BS,FS,Rise,Fall,Remarks / 1.5,,,,A / 1.8,1.6,,0.1,Change point / ,1,0.8,,B / 3.3,2.6,0.8,0.1,"
    " / 0.7,,0.7,,",
    "a repeated row": "Point,BS,FS / A,1.5, / CP1,1.2,1.0 / Page total,2.7,1.0 / Point,BS,FS / CP1,1.2, / B,,1.0"
    " / Page total,1.2,1.0 / Total,2.7,2.0",
    "carried sums": "Point,BS,FS,RL / A,1.5,,10 / 1,1.2,1,10.5 / Carried forward,2.7,1,10.5"
    " / Brought forward,2.7,1,10.5 / B,,1,10.7 / Total,2.7,2.0,",
    "a page that ends on a foresight": "Point,BS,FS / A,1.5, / CP1,1,1 / CP2,,1.0 / Point,BS,FS / CP2 b/f,1.2, / B,,1",
    "side shots and their sum": "Point,BS,HI,FS / A,1.5,11.5, / S,,,1.3 / TP,1.2,11.7,1 / B,,,1 / Sum,2.7,,2.0",
    "one reading a row": "Point,Type,Reading / A,BS,1.5 / S,IS,1.1 / 1,FS,1.0 / 1,BS,1.2 / B,FS,1.0",
    "BFFB and FBBF": "Name,Sight,Reading / A,B,1.5 / 1,F,1 / 1,F,1 / A,B,1.5 / B,F,1 / 1,B,1.2 / 1,B,1.2 / B,F,1",
    "a form for two set-ups": "Point,BS1,FS1,BS2,FS2 / A,1.5,,, / B,,0.8,,",
    "signed stations": "From,To,Back,Fore / A,1,1.5,-1.0 / 1,B,1.2,-1.0",
    "stations with their rise": "From,To,BS,FS,Δh / A,1,1.5,1.0,0.5 / 1,B,1.2,1.0,0.2 / Sum,,2.7,2.0,0.7",
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SOUND)
def test_a_sound_form_gives_one_line_and_no_alarm(name):
    batch = read(SOUND[name])
    ends = batch.records.drop_nulls("sequence").sort("row")["point"]
    assert (alarms(batch), batch.records["line_row"].n_unique(), rise_m(batch)) == ([], 1, approx(0.7))
    assert (ends[0], "B" in ends[-4:]) == ("A", True)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("point,bs,fs,tilt / A,1.5,,0.2 / B,,1,", "tilt has numbers, but it was not used. If it belongs"),
        ("point,bs,fs, / A,1.5,,0.2 / B,,1,", "column number 4 has numbers"),
        ("point,bs,fs / A,1.5, / CP1,, / B,,1", "The row of CP1 has no staff reading"),
        ("point,bs,fs,date / A,1.5,,01/03/2024 / B,,1,", 'The date "01/03/2024" was not used'),
        ("point,bs,fs,temp / A,1.5,,85 / B,,1,", 'The temperature "85" was not used'),
        ("from,to,dh_m,temp / A,B,1,-71", 'The temperature "-71" was not used'),
        ("point,bs,fs / A,150, / B,,98", "centimetres or millimetres"),
        ("point,bs,fs / A,1500 mm, / 1,1.2,1 / B,,1", "has no unit, though other cells"),
        ("point,bs,fs / A,1.5, / 1,1.2,-1 / 2,1,1 / B,,1", "different signs"),
        ("point,bs,fs / A,-1.5, / 1,-1.2,1 / B,,1", "may be swapped"),
        ("from,to,bs,fs / A,B,1.2001,-1.2007 / B,C,0.5003,-0.4999", "like a forward and a backward run"),
        ("point,bs,fs / A,1.5, / B,,-1", "inverted staff"),
        ("point,bs,fs / A,1.5, / 1,,1.3 / B,,1", "no backsight comes before it"),
        ("point,bs,fs / A,1.5, / 1,1.2,1 / B,,1 / ,2.7,2.1", "Their sum is 2.0000 m"),
        ("point,bs,fs / A,1.5, / 1,1.2,1 / B,,1 / Sum,2.7,2.0 / ,0.9,", "0.9000 m under bs does not follow"),
        ("point,bs,fs,rl / A,1.5,,10 / 1,,1,10.5 / 1,1.2,,10.6 / B,,1,", "rl has 10.6000 m"),
        ("point,bs,hi,fs,rl / A,1.5,11.6,,10 / B,,,1,", "hi has 11.6000 m"),
        ("from,to,fore,back / A,B,1.2001,1.2007", "like a forward and a backward run"),
        ("from,to,forward_m,back_m / A,B,1.2001,1.2007", "have the same signs"),
        ("from,to,forward_m,back_m,mean / A,B,1.2001,-1.2007,1.2014", "the mean of the runs is 1.20040"),
        ("from,to,dh_m / A,B,1 / B,C,2 / Total,,3.1", "the rows above give 3.00000"),
        ("from,to,dh_m,state / A,B,1,rejected", "some rows should be left out"),
        ("from,to,dh_m,ignore / A,B,1,perhaps", "is not yes or no"),
        ("from,to,dh_m,ih,th,zenith / A,B,1,1.5,1.6,89", "th has numbers"),
    ],
)
def test_what_is_wrong_or_unused_is_said(text, words):
    assert words in " ".join(alarms(read(text)))


@pytest.mark.parametrize(
    ("text", "lacking"),
    [
        ("Point,BS,Front,RL / A,1.5,,10", "fore_m"),
        ("Peg,BS,FS / A,1.5,", "point"),
        ("from,onto,BS,FS / A,B,1.5,1", "to"),
        ("from,to,z1,p1,p2,zz / A,B,1,1,4,4", "back2_m"),
        ("from,onto,dh_m / A,B,1", "to"),
        ("from,to,delta / A,B,1.5", "dh_m"),
        ("from,to,forward,home / A,B,1,-1", "dh_backward_m"),
    ],
)
def test_a_table_that_is_nearly_right_gets_its_column_once(text, lacking):
    [message] = alarms(read(text))
    assert f"needs the column {lacking}." in message


@pytest.mark.parametrize(
    "text",
    [
        *(
            "point,x,y,z\nA,1,2,3",
            "name,r,g,b\nred,255,0,0",
            "From,To,Subject\nAnn,Bo,Lunch",
            "id,type,reading\n1,gas,5",
        ),
        *("start,end,hours\n8,16,7.5", "point,height_m\nA,1", "name,bs,lr\nnet,32,0.1", "point,dh_mm\nA,1.5"),
        *("test,a_m,b_m,a_distance_m,b_distance_m", "point,x1,y1,z1,x2,y2,z2", "name,front,back\ncard,a,b"),
    ],
)
def test_a_table_of_something_else_is_not_levelling(text):
    assert format_of(Text(0, f"{text}\n".encode())) is None


def outcome(batch):
    return batch.records.rows(), batch.table_runs.rows()


@pytest.mark.slow
@pytest.mark.parametrize(
    "text",
    [
        *(content.decode() for content in FUZZ_SEEDS.values()),
        *(path.read_text() for path in sorted(CASES.with_name("tables").glob("[fiz]*.csv"))),
        *(text.replace(" / ", "\n") for name, text in SOUND.items() if ";" not in text and " / ," not in text[:40]),
        "line,point,bs,fs,date\nout,A,1.5,,2024-03-01\n,B,,1.0,\nhome,B,1.0,,2024-03-02\n,A,,1.5,",
    ],
    ids=lambda text: text.split("\n")[0],
)
def test_a_renamed_or_added_column_changes_nothing_or_is_named(text):
    chance, rows, before = random.Random(text), list(csv.reader(io.StringIO(text))), outcome(read(text))
    header = rows[0]
    rows = [row + [""] * (len(header) - len(row)) for row in rows]

    def new_title():
        return chance.choice(["Zq", "col ", "Поле", "Wert_"]) + "".join(chance.choices("jkqwx", k=3))

    def assert_same_or_named(changed, title):
        stream = io.StringIO()
        csv.writer(stream, lineterminator="\n").writerows(changed)
        batch = read(stream.getvalue())
        named = json.dumps([json.loads(each) for each in batch.notices["figures"]], ensure_ascii=False)
        assert outcome(batch) == before or title in named, (changed[0], messages(batch, "error"))

    for place in range(len(header)):
        renamed = [*header[:place], title := new_title(), *header[place + 1 :]]
        assert_same_or_named([renamed if row == header else row for row in rows], title)
    for cell in (lambda: f"{chance.uniform(-3, 3):.3f}", lambda: chance.choice(["", "x", "sum", "7"]), str):
        place, title = chance.randint(0, len(header)), new_title()
        assert_same_or_named([[*row[:place], title if row == header else cell(), *row[place:]] for row in rows], title)
