available_domains: [example.org, bücher.example]
shards: {available: {web: [web1], email: [mail1]}, allowed: {web: [web1, web2], email: [mail1, mail2]}}
webauthn: {rp_id: example.org}
acme: {email: ops@example.org}
mail:
  links:
    verify_email: https://example.org/verify?token={token}
    reset_password: https://example.org/reset?token={token}
    magic_link: https://example.org/in?token={token}
    invitation: https://example.org/welcome?token={token}
self_service: {delete: true}
oidc_provider: {issuer: "https://id.example.org", login_url: "https://example.org/login"}
