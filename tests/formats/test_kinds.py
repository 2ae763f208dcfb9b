"""Kinds of passenger, as planners write them in tables."""

import pytest

from lbbd.errors import InputError
from lbbd.formats.instances import load_instance, save_instance
from tests.oracle import random_kinds, random_under_way

FLEET = "type,available,seats,wheelchairs,stretchers\nbus,3,12,2,0\nambulance,1,0,0,1\n"


def home(header, cells):
    return f"name,lat,lon,{header},deadline\nOak,38.5,-122.5,{cells},200\n"


def waiting(instance):
    return {kind: count for kind, count in instance.scenarios[0].people["Oak"].by_kind.items() if count}


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("walking,wheelchair,stretcher", "7,5,8"),
        ("Residents,Ambulatory,Wheelchairs,Bedbound", "20,7,5,8"),
        ("people,wheelchair,stretcher", "20,5,8"),
        ("high,low,walking,wheelchair,stretcher", "8,12,7,5,8"),
    ],
)
def test_a_home_counts_its_people_by_how_they_move(load, header, cells):
    instance, _ = load(areas=home(header, cells), vehicles=FLEET)
    assert waiting(instance) == {"low": 7, "wheelchair": 5, "stretcher": 8}
    assert instance.priorities == {"high": "high", "low": "low", "wheelchair": "low", "stretcher": "high"}


def test_a_tick_in_a_register_is_one_person(load):
    instance, notes = load(areas=home("people,wheelchair", "2,yes"), vehicles=FLEET)
    assert waiting(instance) == {"low": 1, "wheelchair": 1}
    assert "a yes is read as one person" in notes


@pytest.mark.parametrize("cell", ["12 seats + 2 wheelchairs", "12 + 2 wc", "two wheelchairs and 12 seats"])
def test_fixed_places_may_share_a_cell_with_the_seats(load, cell):
    (bus,) = load(vehicles=f"type,available,capacity\nbus,1,{cell}\n")[0].vehicle_types
    assert (bus.capacity, bus.carries) == (14, ("low", "wheelchair"))
    assert bus.at_most == {"low": 12, "wheelchair": 2}


def test_seats_for_both_priorities_never_take_a_fixed_place(load):
    (van,) = load(vehicles="type,available,seats,wheelchairs,carries\nvan,1,3,2,both\n")[0].vehicle_types

    def fits(**load):
        seats = sum(van.seats.get(kind, 1) * count for kind, count in load.items())
        return seats <= van.capacity and all(count <= van.most_aboard(kind) for kind, count in load.items())

    assert fits(high=1, low=2, wheelchair=2)
    assert not fits(high=2, low=2) and not fits(wheelchair=3)


def test_other_kinds_and_their_seating_have_tables(load):
    instance, _ = load(
        areas=home("low,with carer", "4,2"),
        kinds="id,priority,penalty\nwith carer,low,1500\n",
        vehicles='type,available,capacity,carries\nbus,1,20,"low, with carer"\n',
        seating="vehicle,kind,seats,at_most,load_minutes_each\nbus,with carer,2,3,90 s\n",
    )
    (bus,) = instance.vehicle_types
    assert waiting(instance) == {"low": 4, "with carer": 2}
    assert instance.penalties["with carer"] == 1500
    assert [figures["with carer"] for figures in (bus.seats, bus.at_most, bus.load_minutes_each)] == [
        2,
        3,
        1.5,
    ]


def test_beds_are_accessible_unless_a_column_limits_them(load):
    shelters = "name,lat,lon,capacity,wheelchairs\nHall,38.45,-122.5,50,6\n"
    instance, notes = load(areas=home("walking,wheelchair", "7,5"), vehicles=FLEET, shelters=shelters)
    beds = instance.scenarios[0].beds
    assert [beds[place].beds_for("wheelchair", "low") for place in ("Hall", "General")] == [6, 15]
    assert "accessible by wheelchair at General" in notes


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"areas": home("people,walking,wheelchair", "20,7,5")}, r"says 20, but 7 .* \+ 5 .* is 12"),
        ({"vehicles": "type,available,seats\nbus,1,20 or 14 and 2 wheelchairs\n"}, "a choice of layouts"),
        ({"seating": "vehicle,kind,seats\nbus,low,21\n"}, "take 21 seats, but the capacity is 20"),
        ({"seating": "vehicle,kind,seats\nbus,walker,2\n"}, "unknown kind 'walker'"),
    ],
)
def test_what_cannot_be_right_is_refused_with_its_cause(load, tables, message):
    with pytest.raises(InputError, match=message):
        load(**tables)


def test_a_kind_that_nothing_carries_is_named(load):
    assert "no vehicle carries the kind stretcher, so up to 8" in load(areas=home("low,stretcher", "1,8"))[1]


@pytest.mark.parametrize("form", ["a.yaml", "a.xlsx", "a"])
def test_kinds_and_vehicles_under_way_survive_every_form(tmp_path, form):
    for seed in range(12):
        instance = (random_kinds if seed < 6 else random_under_way)(seed)
        save_instance(instance, path := tmp_path / f"{seed}{form}")
        assert load_instance(path) == instance
