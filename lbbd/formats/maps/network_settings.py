"""The settings that begin with `network`, as the guide lists them."""

NETWORK_SETTINGS = {
    "network.file": "The streets: OSM (.pbf, .osm), GraphML, MATSim, or lines in GeoJSON, .gpkg or .shp",
    "network.crs": "Their projection, if the file does not say: EPSG:32613, or a .prj file",
    "network.layer": "The layer, or the file in a zip, where there are several",
    "network.speed_kmh": "One speed for all roads; network.speed_kmh.residential for one class; 0 shuts it",
    "network.speed_mph": "Likewise, in miles an hour",
    "network.open": "Streets to drive though the map shuts them, by name or reason, with ; between them",
    "network.column.class": "In a file of lines, the column with the road's class",
    "network.column.name": "The column with its name",
    "network.column.oneway": "The column that says whether it is one-way",
    "network.column.status": "The column that says whether it is closed",
    "network.column.speed_kmh": "The column with its speed in km/h",
    "network.column.speed_mph": "The column with its speed in miles an hour",
    "network.column.length_m": "The column with its length in metres, where lines are drawn straight",
}
