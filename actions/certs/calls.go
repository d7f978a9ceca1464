package certs

import (
	"context"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

// find returns a certificate that the caller may reach, with its user if it has one.
func (s *Service) find(ctx context.Context, c *actions.Call, tables backend.Tables, id string) (*certificate, *backend.Account, error) {
	if !s.options.Configured {
		return nil, nil, errNotConfigured
	}
	row, err := load(ctx, tables, id)
	if err != nil {
		return nil, nil, err
	}
	if row == nil {
		return nil, nil, c.Hidden("certificate")
	}
	owner, err := ownerOf(ctx, tables, row)
	switch {
	case err != nil:
		return nil, nil, err
	case owner != nil && c.Reaches(owner):
		c.Username = owner.Name
	case owner != nil, !c.Manages():
		return nil, nil, c.Hidden("certificate")
	// A profile may hold any name, so the permissions over users' certificates only read it.
	case c.Descriptor.Write && !c.Caller.IsAdmin():
		return nil, nil, actions.Lacks(accountserver.PermissionAdmin)
	}
	return row, owner, nil
}

// findToChange also ties the write to the user, for if_version and so that a
// stored reply goes when the user does.
func (s *Service) findToChange(ctx context.Context, tx *actions.Tx, id string) (*certificate, *backend.Account, error) {
	row, owner, err := s.find(ctx, tx.Call, tx, id)
	if owner != nil {
		owner, err = tx.Edit(owner)
	}
	return row, owner, err
}

func (s *Service) get(ctx context.Context, c *actions.Call, request *api.CertRequest) (api.CertReply, error) {
	row, _, err := s.find(ctx, c, s.pipeline.Read(), request.CertificateID)
	if err != nil {
		return api.CertReply{}, err
	}
	return api.CertReply{Certificate: view(row)}, nil
}

func (s *Service) list(ctx context.Context, c *actions.Call, request *api.CertListRequest) (reply api.CertListReply, err error) {
	if !s.options.Configured {
		return reply, errNotConfigured
	}
	page := c.Page(request.Page)
	wanted := filter{
		BeforeID: page.After, Tenants: c.Tenants(""), Status: backend.Given(string(request.Status)), InUse: backend.Given(request.Current),
		Profile: backend.Given(c.At("profile").Optional(request.Profile, validators.Label)),
	}
	if request.Username != "" {
		wanted.Username = new(validators.Fold(request.Username))
	}
	mine := wanted.Username != nil && *wanted.Username == c.Caller.Username
	if noTenant := wanted.Tenants != nil && len(wanted.Tenants) == 0; noTenant || mine {
		if wanted.Username != nil && !mine {
			return reply, actions.Lacks(accountserver.PermissionCertRead)
		}
		if c.Caller.UserID != "" {
			wanted.UserID, wanted.Tenants = &c.Caller.UserID, nil
		}
	}
	span := page.Span()
	span.Reverse = true
	rows, err := s.pipeline.Read().ACMECertificates().List(ctx, wanted, span)
	reply.Certificates, reply.More = actions.Paginate(page, rows,
		func(row certificate) string { return row.ID }, func(row certificate) api.Cert { return *summary(&row) })
	return reply, err
}

func (s *Service) getKey(ctx context.Context, tx *actions.Tx, request *api.CertRequest) (api.CertKeyReply, error) {
	row, owner, err := s.findToChange(ctx, tx, request.CertificateID)
	switch {
	case err != nil:
		return api.CertKeyReply{}, err
	case row.CSR != "":
		return api.CertKeyReply{}, accountserver.CodeConflict.Errorf("the certificate was ordered with a csr, so the server never had its key")
	case row.Status != issued:
		return api.CertKeyReply{}, accountserver.CodeConflict.Errorf("the certificate is %s, and only an issued one has a key", row.Status)
	}
	tx.Raise("", subject(row, owner))
	key, err := s.pipeline.Keyring.Open(row.Key, keyLabel(row))
	return api.CertKeyReply{PrivateKeyPEM: string(key), ChainPEM: row.Chain}, err
}

func (s *Service) resume(ctx context.Context, tx *actions.Tx, request *api.CertRequest) (api.CertReply, error) {
	row, owner, err := s.findToChange(ctx, tx, request.CertificateID)
	if err != nil {
		return api.CertReply{}, err
	}
	if !row.Paused {
		return api.CertReply{}, accountserver.CodeConflict.Errorf("the order is not waiting for its records")
	}
	before := summary(row)
	row.Paused, row.ForgetAt, row.SolvingSince = false, 0, backend.TimeOf(tx.Now)
	actions.Note(tx, subject(row, owner), before, summary(row))
	if err := s.enqueue(ctx, tx, row); err != nil {
		return api.CertReply{}, err
	}
	return api.CertReply{Certificate: view(row)}, tx.ACMECertificates().Update(ctx, row)
}
