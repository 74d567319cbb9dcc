"""From positions on the Earth to a coverage, a density and regions."""
