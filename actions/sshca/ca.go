package sshca

import (
	"context"
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"errors"

	"golang.org/x/crypto/ssh"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

const rsaBits = 3072

func viewCA(ca backend.SSHCA) api.SSHCA {
	return api.SSHCA{
		Name: ca.Name, Algorithm: api.SSHAlgorithm(ca.Algorithm), PublicKey: ca.PublicKey, Fingerprint: ca.Fingerprint,
		AllowUserSign: ca.AllowUserSign, MaxValidSeconds: ca.MaxValidSeconds, Disabled: ca.Disabled, CreatedAt: ca.CreatedAt.Std(),
	}
}

func findCA(ctx context.Context, tables backend.Tables, name string) (*backend.SSHCA, error) {
	ca, err := tables.SSHCAs().Get(ctx, backend.SSHCAFilter{Name: &name})
	return ca, actions.Missing("SSH CA", err)
}

// requestedCA finds the CA in a request's field "ca", once no field is faulty.
func requestedCA(ctx context.Context, tx *actions.Tx, name string) (*backend.SSHCA, error) {
	name = tx.At("ca").Take(validators.Label(name))
	if err := tx.Err(); err != nil {
		return nil, err
	}
	return findCA(ctx, tx, name)
}

func (s *Service) createCA(_ context.Context, c *actions.Call, request *api.SSHCACreateRequest) (actions.Change[api.SSHCAReply], error) {
	ca := backend.SSHCA{
		ID: backend.NewID(), Name: c.At("name").Take(validators.Label(request.Name)), AllowUserSign: request.AllowUserSign,
		MaxValidSeconds: validity(c.At("max_valid_seconds"), request.MaxValidSeconds, defaultValidSeconds),
	}
	if err := c.Err(); err != nil {
		return nil, err
	}
	if err := s.makeKey(&ca, request.Algorithm); err != nil {
		return nil, err
	}
	return func(ctx context.Context, tx *actions.Tx) (api.SSHCAReply, error) {
		ca.CreatedAt = backend.TimeOf(tx.Now)
		err := tx.SSHCAs().Insert(ctx, &ca)
		if errors.Is(err, backend.ErrDuplicate) {
			err = accountserver.CodeConflict.Errorf("an SSH CA has this name already")
		}
		view := viewCA(ca)
		actions.Note(tx, actions.Subject{Object: "ssh_ca:" + ca.Name}, nil, &view)
		return api.SSHCAReply{CA: view}, err
	}, nil
}

func keyLabel(ca *backend.SSHCA) string { return "ssh_cas/" + ca.ID }

func (s *Service) makeKey(ca *backend.SSHCA, algorithm api.SSHAlgorithm) (err error) {
	var key crypto.Signer
	switch algorithm {
	case api.SSHRSA:
		key, err = rsa.GenerateKey(rand.Reader, rsaBits)
	case api.SSHECDSA:
		key, err = ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	default:
		algorithm = api.SSHEd25519
		_, key, err = ed25519.GenerateKey(rand.Reader)
	}
	if err != nil {
		return err
	}
	public, err := ssh.NewPublicKey(key.Public())
	if err != nil {
		return err
	}
	der, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return err
	}
	ca.Algorithm, ca.PublicKey, ca.Fingerprint = string(algorithm), validators.SSHKeyLine(public), ssh.FingerprintSHA256(public)
	ca.PrivateKey = s.pipeline.Keyring.Seal(der, keyLabel(ca))
	return nil
}

func (s *Service) signer(ca *backend.SSHCA) (ssh.Signer, error) {
	der, err := s.pipeline.Keyring.Open(ca.PrivateKey, keyLabel(ca))
	if err != nil {
		return nil, err
	}
	key, err := x509.ParsePKCS8PrivateKey(der)
	if err != nil {
		return nil, err
	}
	signer, err := ssh.NewSignerFromKey(key)
	if err != nil || ca.Algorithm != string(api.SSHRSA) {
		return signer, err
	}
	return ssh.NewSignerWithAlgorithms(signer.(ssh.AlgorithmSigner), []string{ssh.KeyAlgoRSASHA512})
}

func updateCA(ctx context.Context, tx *actions.Tx, request *api.SSHCAUpdateRequest) (api.SSHCAReply, error) {
	longest := validity(tx.At("max_valid_seconds"), request.MaxValidSeconds, 0)
	ca, err := requestedCA(ctx, tx, request.CA)
	if err != nil {
		return api.SSHCAReply{}, err
	}
	before := viewCA(*ca)
	if longest != 0 {
		ca.MaxValidSeconds = longest
	}
	actions.Assign(&ca.AllowUserSign, request.AllowUserSign)
	actions.Assign(&ca.Disabled, request.Disabled)
	after := viewCA(*ca)
	actions.Note(tx, actions.Subject{Object: "ssh_ca:" + ca.Name}, &before, &after)
	return api.SSHCAReply{CA: after}, tx.SSHCAs().Update(ctx, ca)
}

func (s *Service) listCAs(ctx context.Context, c *actions.Call, request *api.SSHCAListRequest) (reply api.SSHCAListReply, err error) {
	page := c.Page(request.Page)
	filter := backend.SSHCAFilter{AfterName: page.After, AllowUserSign: backend.Given(!c.Manages())}
	found, err := s.pipeline.Read().SSHCAs().List(ctx, filter, page.Span())
	reply.CAs, reply.More = actions.Paginate(page, found, func(ca backend.SSHCA) string { return ca.Name }, viewCA)
	return reply, err
}
