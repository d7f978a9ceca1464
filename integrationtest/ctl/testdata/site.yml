name: site
forwards:
  - addr: Info@Acme.Example
    targets: [office@example.net, Boss@Example.net]
mail_domains:
  - name: acme-mail.example
    tenant: acme
    alias_of: acme.example
  - name: acme.example
    tenant: acme
    open: true
    default_quota: 2G
    max_mailboxes: 500
tenants:
  - name: acme
    description: Müller & Söhne
groups:
  - name: staff
    tenant: acme
    totp_required: true
  - name: "2026"
    members:
      - mira
      - ida
principals:
  - name: mta
  - name: old-panel
    disabled: true
projects:
  - slug: wiki
    tenant: acme
    name: The wiki
    roles:
      - group: staff
        role: writer
grants:
  - principal: mta
    permission: mail.lookup
  - group: staff
    permission: wiki.edit
    project: wiki
    protected: true
  - username: mira
    permission: user.read
    over_group: "2026"
oidc_clients:
  - name: imap
    introspects: [webmail]
  - name: webmail
    groups: ["2026"]
    signing_algorithm: es256
    redirect_uris:
      - https://mail.example.org/back
