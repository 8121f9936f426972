"""The reliability and availability of a system of many parts."""
