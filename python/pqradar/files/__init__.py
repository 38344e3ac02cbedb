"""What users store: scenarios, recordings, maps and detections."""
