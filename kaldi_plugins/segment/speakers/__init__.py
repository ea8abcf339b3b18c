"""Speaker diarisation: embeddings, their clustering, and resegmentation."""
