"""The network diagram, which the network page edits and the clearing page paints a result on."""
