title: gr-denm
version: 1.0.0
brief: Azimuth and elevation direction finding with any antenna array
tags:
  - direction finding
  - DOA
  - MUSIC
  - KrakenSDR
  - USRP
author:
  - The gr-denm contributors
copyright_owner:
  - The gr-denm contributors
license: GPL-3.0-or-later
gr_supported_version:
  - "3.10"
description: |-
  Turns coherent antenna streams into counted sources with error bars, by differential
  evolution on the MUSIC spectrum. It has blocks for KrakenSDR, calibration, channel
  selection, SigMF recording, a sky plot and map tools, and a command for recordings.
