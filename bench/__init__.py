"""The peers and the long studies, on `jaxdpg.benchmark`. See README.md here."""
