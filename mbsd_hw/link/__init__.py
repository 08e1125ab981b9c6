"""Between an encoder and a decoder: transport blocks, rate matching, modulation and fading."""
