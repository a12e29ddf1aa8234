"""What is data? Bars, fields, mosaics, holes and cuts are set aside."""
