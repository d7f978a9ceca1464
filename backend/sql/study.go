package sql

import "accountserver/backend"

var (
	identifiersLayout     = newLayout[backend.Identifier, backend.IdentifierFilter]("external_identifiers")
	consentsLayout        = newLayout[backend.Consent, backend.ConsentFilter]("consents", "signed_at", "id")
	signatureChunksLayout = newLayout[backend.SignatureChunk, backend.SignatureChunkFilter]("signature_chunks")
)

func (t tables) Identifiers() backend.Table[backend.Identifier, backend.IdentifierFilter] {
	return identifiersLayout.on(t.q)
}

func (t tables) Consents() backend.Table[backend.Consent, backend.ConsentFilter] {
	return consentsLayout.on(t.q)
}

func (t tables) SignatureChunks() backend.Table[backend.SignatureChunk, backend.SignatureChunkFilter] {
	return signatureChunksLayout.on(t.q)
}
