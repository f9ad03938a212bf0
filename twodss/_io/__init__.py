"""Files in and out. `read.py` is the entry, and a file passes through the folders in this order.

=========  ==============================================================
content    decompress the file and decode its text
formats    split it into cells or a typed table, with one module a format
grid       find the header, the decimal mark and the column names
frames     choose rows and columns, and build a samples × features frame
joins      add what other tables say, and take X and y
output     write files
=========  ==============================================================
"""
