"""A log read back as plain lists."""

import numpy as np


def column(log, name):
    return np.concatenate([getattr(rows, name) for rows in log.rows()]).tolist()


def ids(log):
    return log.catalogue.ids[column(log, "files")].tolist()


def sizes(log):
    return dict(zip(log.catalogue.ids.tolist(), log.catalogue.sizes.tolist(), strict=True))


def common(
    request,
    time="01/Jan/2026:00:00:00 +0000",
    status=200,
    size=10,
    before="192.0.2.7 - -",
    after="",
):
    return f'{before} [{time}] "{request} HTTP/1.1" {status} {size}{after}\n'
