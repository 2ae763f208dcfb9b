"""What a Python caller sees of a run by default."""

import logging

from lbbd.search.observer import Observer


class LoggedWarnings(Observer):
    def warning(self, message: str) -> None:
        logging.getLogger("lbbd").warning("warning: %s", message)
