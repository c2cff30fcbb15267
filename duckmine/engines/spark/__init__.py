"""The native kernels on the executors of a Spark cluster."""

from duckmine.engines.spark.engine import SparkEngine

__all__ = ["SparkEngine"]
