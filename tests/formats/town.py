"""A made-up town, as tables."""

import csv
import io

import openpyxl

TOWN = {
    "areas": "name,lat,lon,people,deadline\nRésidence,38.5,-122.5,1500,240.5\nOak House,38.6,-122.5,20,180\n",
    "hospitals": "name,lat,lon,free_beds\nGeneral,38.4,-122.5,30\n",
    "vehicles": "type,available,capacity\nbus,3,20\n",
}


def save_workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in csv.reader(io.StringIO(rows)) if isinstance(rows, str) else rows:
            sheet.append(row)
    book.save(path)
