"""What people read: figures, numbers, the report and the archive. Datasets in, bytes out."""
