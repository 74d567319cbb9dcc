"""What columns are called, in the main European languages. Words are written as `words` gives
them."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

# Within a role, earlier words are preferred.
_ROLES = {
    "lon": "longitude lon lng long langengrad laengengrad lange laenge longitud longitudine "
    "lengtegraad dlugosc dlgeogr dlgeo delka dlzka hosszusag boylam pituusaste laengdegrad "
    "lengdegrad geolong londd longdd lonwgs84 долгота довгота μηκοσ",
    "lat": "latitude lat breitengrad breite latitud latitudine breedtegraad szerokosc szer sirka "
    "szelesseg enlem leveysaste breddegrad geolat latdd latwgs84 широта πλατοσ",
    "x": "x easting eastings east rechtswert ostwert rechts ost xcoord coordx utmx xutm este e",
    "y": "y northing northings north hochwert nordwert hoch nord ycoord coordy utmy yutm norte n",
    "position": "wkt geometry geom coordinates coords coordonnees koordinaten coordenadas "
    "coordinate wspolrzedne latlon latlong latlng lonlat lnglat position gps",
    "degrees": "deg degrees degree dg d grad degres grados gradi stopnie",
    "minutes": "min minutes minute mn m minuten minutos minuti minuty",
    "seconds": "sec seconds second sc s sek sekunden secondes segundos secondi sekundy",
    "hemisphere": "ns ew we eo hemisphere hem hemi dir direction ref",
    "id": "id identifier code nr no num number nummer kennung codigo codice identifiant ref key",
    "site": "site standort support mast tower station stacji stacja bts enodeb enb gnb sitio "
    "emplazamiento estacion sito stazione locatie",
    "name": "name label nom nombre nome naam nazwa nazev bezeichnung district region название",
    "operator": "operator operateur operador operatore operatora operatorname betreiber "
    "netzbetreiber carrier mno exploitant provider licensee beneficiario",
    "weight": "weight population pop einwohner bevolkerung habitants poblacion habitantes "
    "popolazione abitanti inwoners ludnosc residents inhabitants demand users subscribers "
    "traffic gewicht poids peso",
    "file": "file content object obj item video asset url uri path article title page datei "
    "titel fichier titre archivo titulo titolo plik",
    "count": "count counts requests views hits plays downloads popularity frequency freq pageviews "
    "aufrufe anzahl abrufe vues visitas visite visualizzazioni wyswietlenia probability share "
    "weight",
    "size": "size bytes filesize grosse groesse taille tamano dimensione rozmiar",
    "rank": "rank rang ranking index",
    "time": "time timestamp ts datetime date zeit datum heure fecha ora czas",
}
ROLES = {role: listed.split() for role, listed in _ROLES.items()}
_TOTALS = {"total", "totals", "totale", "sum", "summe", "gesamt", "somme", "suma", "razem"}
_PLAIN = str.maketrans({"ł": "l", "ø": "o", "æ": "ae", "đ": "d"})


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """'IdStacji' gives id, stacji; 'Länge (°)' gives lange."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200])
    letters = unicodedata.normalize("NFKD", spaced).casefold().translate(_PLAIN)
    return tuple(re.findall(r"[^\W\d_]+|\d+", re.sub("[\u0300-\u036f]", "", letters)))


def fit(name: str, role: str) -> float:
    """Over 2 if the whole name is one of the role's words, over 1 if part of it is, else 0."""
    parts, known = words(name), ROLES[role]
    pairs = [first + second for first, second in pairwise(parts)]
    for score, options in ((3, ["".join(parts)]), (2, [*parts, *pairs])):
        if places := [known.index(option) for option in options if option in known]:
            return score - (min(places) + 1) / 100 - len(parts) / 1000
    return 0.0


def named(names: Sequence[str], role: str) -> list[str]:
    """The columns that may play a role, likeliest first."""
    return sorted((name for name in names if fit(name, role)), key=lambda name: -fit(name, role))


def id_fit(name: str) -> float:
    """How much a name sounds like a site's id."""
    joined = "".join(words(name))
    site = fit(name, "site") or fit(joined.removesuffix("id").removeprefix("id"), "site")
    if site and (fit(name, "id") or joined.endswith("id") or joined.startswith("id")):
        return 7 + site % 1
    if max(fit(name, "id"), site) > 2:
        return 6 + fit(name, "id") / 10
    if fit(name, "name") and (site or fit(name, "name") > 2):
        return 3
    return 2.0 * ("id" in words(name) or joined in ("cell", "cellid", "cid", "eci"))


def is_total(text: str) -> bool:
    """'Total', 'Summe:', 'Grand total (12)' and '合计', but not 'Total Recall'."""
    parts = [part for part in words(text) if not part.isdecimal()]
    return "".join(parts).removeprefix("grand").removeprefix("sub") in _TOTALS
