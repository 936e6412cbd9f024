"""The rival methods and the experiments of the DE-NM paper."""
