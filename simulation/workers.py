"""A process for each core, since a small case cannot use more than one."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

from tensor_restore.cores import set_share


def workers():
    return ProcessPoolExecutor(None, multiprocessing.get_context("spawn"), set_share, (1,))
