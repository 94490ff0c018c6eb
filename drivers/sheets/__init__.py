"""The filled cells of XLSX, XLS and ODS workbooks. `drivers.workbook` is the way in.

No reader here builds a sheet as a full grid: one value in the last cell would then need hundreds of gigabytes.
"""
