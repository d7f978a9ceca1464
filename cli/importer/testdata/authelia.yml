---
# The users of the portal.
users:
  mira:
    displayname: "Mira Voß"
    family_name: Voß
    password: "$argon2id$v=19$m=64,t=2,p=1$GdALOtjwWa5JWdtkUfYzXQ$Qh9cvfpx3lx3d8bJDMG5C9bv1I3ZdH6dV2HoVP+GBDw"
    email: mira@example.net
    groups:
      - staff
      - Wiki Editors
  tomas:
    disabled: true
    displayname: Tomas
    password: '$2y$05$rWx2/wMalq0sWPtyoK/wq.61kEzPvX1VSzSOy4UpdkF31JR7CKFW6'
    groups: []
