"""What every environment is built from: its settings, its source of cells, and the single and vector bases."""
