"""Reading and writing. The modules here serve every kind of file, and each folder has one subject."""
