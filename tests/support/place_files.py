"""Files of places in the shapes in which they are published, with invented values."""

import io
import json
import zipfile
from functools import cache

import openpyxl

GATEWAYS_JSON = """{"updated": "2026-04-10", "stations": [
  {"name": "Alpha, FR", "lat": 48.5, "lon": 2.5, "status": "operational"},
  {"name": "Beta, JP", "lat": 35.5, "lon": 139.5, "status": "planned"}
]}
"""
STARPERF = """<Stations>
  <S1><Latitude>48.5</Latitude><Longitude>2.5</Longitude><Description>Alpha, FR</Description></S1>
  <S2><Latitude>35.5</Latitude><Longitude>139.5</Longitude><Description>Beta, JP</Description></S2>
</Stations>
"""
KML = """<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2"><Document><name>Gateways</name>
<LookAt><longitude>10</longitude><latitude>20</latitude></LookAt>
<Style id="pin"><IconStyle><hotSpot x="32" y="64"/></IconStyle></Style>
<Folder><name>Europe</name>
  <Placemark><name>Alpha, FR</name><description><![CDATA[Status: <b>live</b>]]></description>
    <LookAt><longitude>3</longitude><latitude>49</latitude></LookAt>
    <ExtendedData><Data name="Status"><value>live</value></Data></ExtendedData>
    <Point><coordinates>
      2.5,48.5,0
    </coordinates></Point></Placemark>
</Folder>
<Folder><name>Asia</name>
  <Placemark><name><![CDATA[Beta, JP]]></name>
    <Point><coordinates>139.5,35.5</coordinates></Point></Placemark>
</Folder></Document></kml>
"""


def places(cities):
    columns = cities.names, cities.latitude_deg, cities.longitude_deg, cities.population
    return list(zip(*columns, strict=True))


def geonames_row(number, name, latitude, longitude, people, kind="P", other_names="Alfa,Ville"):
    cells = [number, name, name, other_names, latitude, longitude, kind, "PPL", "FR", "", 11]
    cells += ["", "", "", people, "", 40, "Europe/Paris", "2020-01-01"]
    return "\t".join(map(str, cells)) + "\n"


def geojson(alpha, beta, *more):
    """Two points with these properties, and any more features."""
    features = [
        {
            "type": "Feature",
            "properties": properties,
            "bbox": point * 2,
            "geometry": {"type": "Point", "coordinates": point},
        }
        for properties, point in ((alpha, [2.5, 48.5]), (beta, [139.5, 35.5]))
    ]
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}
    collection = {"type": "FeatureCollection", "name": "places", "crs": crs}
    return json.dumps(collection | {"features": [*features, *more]})


def zipped(files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return data.getvalue()


def workbook(hidden=(), **sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(data)
    with zipfile.ZipFile(data) as archive:
        # Without the time of writing, the bytes are the same in every run.
        names = [name for name in archive.namelist() if name != "docProps/core.xml"]
        return zipped({name: archive.read(name) for name in names})


@cache
def _empty_workbook():
    with zipfile.ZipFile(io.BytesIO(workbook(places=[]))) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def with_sheet(rows, before=b""):
    """A workbook whose sheet has these rows of XML, and claims to be of one cell."""
    start = b'<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main">'
    sheet = b'%b%b<dimension ref="A1"/><sheetData>%b</sheetData></worksheet>' % (
        before,
        start,
        rows,
    )
    return zipped(_empty_workbook() | {"xl/worksheets/sheet1.xml": sheet})
