package study

import (
	"context"
	"errors"
	"mime"
	"slices"
	"strings"

	"accountserver"
	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
)

const maxImageBytes = 16 << 20

// checkImage returns the canonical media type. The image itself is not parsed.
func checkImage(field actions.Field, image []byte, mediaType string) string {
	if len(image) > maxImageBytes {
		field.At("signature_image").Fault("must be at most %d MiB", maxImageBytes>>20)
	}
	if len(image) == 0 {
		if mediaType != "" {
			field.At("signature_image_type").Fault("goes only with signature_image")
		}
		return ""
	}
	mediaType, _, err := mime.ParseMediaType(mediaType)
	if err != nil || !strings.HasPrefix(mediaType, "image/") || len(mediaType) > maxTextChars {
		field.At("signature_image_type").Fault("must be the media type of an image, such as image/png")
	}
	return mediaType
}

func storeImage(ctx context.Context, tx *actions.Tx, consent *backend.Consent, image []byte) error {
	chunk := backend.SignatureChunk{ConsentID: consent.ID, UserID: consent.UserID}
	for chunk.Data = range slices.Chunk(image, backend.SignatureChunkBytes) {
		if err := tx.SignatureChunks().Insert(ctx, &chunk); err != nil {
			return err
		}
		chunk.Position++
	}
	return nil
}

// loadImage returns nil for a consent without one, and never a part of an image.
func loadImage(ctx context.Context, tables backend.Tables, consent *backend.Consent) ([]byte, error) {
	if consent.ImageBytes == 0 {
		return nil, nil
	}
	chunks, err := tables.SignatureChunks().List(ctx, backend.SignatureChunkFilter{ConsentID: &consent.ID}, backend.Span{})
	if err != nil {
		return nil, err
	}
	image := make([]byte, 0, consent.ImageBytes)
	for _, chunk := range chunks {
		image = append(image, chunk.Data...)
	}
	if int64(len(image)) != consent.ImageBytes {
		// The user was deleted between the two reads.
		return nil, backend.ErrNotFound
	}
	return image, nil
}

func (s *Service) getSignature(ctx context.Context, c *actions.Call, request *api.ConsentGetSignatureRequest) (reply api.ConsentGetSignatureReply, err error) {
	tables := s.pipeline.Read()
	consent, err := tables.Consents().Get(ctx, backend.ConsentFilter{ID: &request.ConsentID, UserID: &c.Account.ID})
	switch {
	case errors.Is(err, backend.ErrNotFound):
		return reply, accountserver.CodeNotFound.Errorf("no such consent")
	case err != nil:
		return reply, err
	case consent.ImageBytes == 0:
		return reply, accountserver.CodeNotFound.Errorf("the consent was signed without an image")
	}
	reply.SignatureImageType = consent.ImageType
	reply.SignatureImage, err = loadImage(ctx, tables, consent)
	return reply, err
}
