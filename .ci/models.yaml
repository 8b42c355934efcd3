# Holds the shipped models to their cards. Scorers need data for that, which their tests make.
# dw4-vgs has weights too heavy in the tail for an ESS to repeat, so a test holds its plain draws instead.
name: Shipped models
checks:
  - { name: countries-dense, card: countries-dense }
  - { name: countries-larimar, card: countries-larimar }
  - { name: countries-moe, card: countries-moe }
  - { name: dw4-falcon, card: dw4-falcon }
  - { name: dw4-hollowflow, card: dw4-hollowflow }
  - { name: funnel10-falcon, card: funnel10-falcon }
  - { name: funnel10-osds, card: funnel10-osds }
  - { name: gmm25-falcon, card: gmm25-falcon }
  - { name: gmm25-osds, card: gmm25-osds }
  - { name: gmm40-falcon, card: gmm40-falcon }
  - { name: gmm40-osds, card: gmm40-osds }
  - { name: gmm40-tb, card: gmm40-tb }
  - { name: gumbel-emulator, card: gumbel-emulator }
  - { name: manywell32-falcon, card: manywell32-falcon }
  - { name: manywell32-tb, card: manywell32-tb }
  - { name: manywell5-falcon, card: manywell5-falcon }
  - { name: manywell5-osds, card: manywell5-osds }
  - { name: probit-emulator, card: probit-emulator }
