"""From blocks to files: the writers, the manifest, and a folder that changes whole or not at all."""
