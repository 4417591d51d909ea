"""KerberosSDR and KrakenSDR over the network."""
