"""The reader of DICOM, in which MRI scanners keep their images."""
