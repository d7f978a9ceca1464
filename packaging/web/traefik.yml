# An application for the group "staff", for Traefik's file provider.
http:
  routers:
    staff:
      rule: Host(`www.example.org`) && PathPrefix(`/staff/`)
      tls: {}
      middlewares: [add-account-key, staff-only, drop-secrets]
      service: application

  middlewares:
    # forwardAuth can add no header of its own, so the key goes into the request, and out again.
    add-account-key:
      headers:
        customRequestHeaders:
          Account-Key: '{{ env "ACCOUNT_KEY" }}'
    staff-only:
      forwardAuth:
        address: https://127.0.0.1:4040/auth/basic?group=staff
        trustForwardHeader: false
        authRequestHeaders: [Authorization, Account-Key]
        authResponseHeaders: [Account-User]
        tls:
          ca: /etc/traefik/accountserver-ca.pem
    # The application gets the user's name, and neither the key nor the password.
    drop-secrets:
      headers:
        customRequestHeaders:
          Account-Key: ""
          Authorization: ""

  services:
    application:
      loadBalancer:
        servers:
          - url: http://127.0.0.1:8080
