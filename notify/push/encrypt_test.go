package push

import (
	"bytes"
	"crypto/ecdh"
	"crypto/rand"
	"encoding/json"
	mathrand "math/rand/v2"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"
	"unicode/utf8"

	"github.com/tocsin/tocsin/internal/test/testenv"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func keysOf(receiver *ecdh.PrivateKey) SubscriptionKeys {
	return SubscriptionKeys{P256DH: base64URL.EncodeToString(receiver.PublicKey().Bytes()), Auth: "BTBZMqHH6r4Tts7J_aSIgg"}
}

func TestTheExampleInRFC8291(t *testing.T) {
	receiver := must(ecdh.P256().NewPrivateKey(decodeKey("q1dXpw3UpT5VOmu_cf_v6ih07Aems3njxI-JWgLcM94", 32)))
	sender := must(ecdh.P256().NewPrivateKey(decodeKey("yfWPiYE-n46HLnH0KqZOF1fJJU3MYrct3AELtAQ-oRw", 32)))
	salt := decodeKey("DGv6ra1nlYgDCS1FRnbzlw", saltSize)
	key := must(deriveMessageKey(keysOf(receiver), sender, [saltSize]byte(salt)))
	record := must(base64URL.DecodeString("8pfeW0KbunFT06SuDKoJH9Ql87S1QUrdirN6GcG7sFz1y1sqLgVi1VhjVkHsUoEsbI_0LpXMuGvnzQ"))
	want := slices.Concat(salt, []byte{0, 0, 0x10, 0, 65}, sender.PublicKey().Bytes(), record)
	if got := must(key.seal([]byte("When I grow up, I want to be a watermelon"))); !bytes.Equal(got, want) {
		t.Errorf("the body is %x, want %x", got, want)
	}
}

func TestAnIndependentImplementationDecrypts(t *testing.T) {
	node, module := testenv.Program(t, "node"), testenv.File(t, "HTTP_ECE", "npm's http_ece")
	random := mathrand.NewChaCha8([32]byte{16})
	var input bytes.Buffer
	var want []string
	for i := range 100 {
		text := make([]byte, MaxPayload-i*(MaxPayload-1)/99) // from the most that fits to one byte
		_, _ = random.Read(text)
		receiver := must(ecdh.P256().GenerateKey(rand.Reader))
		key := must(newMessageKey(keysOf(receiver)))
		body := must(key.seal(text))
		if len(body) > 4096 {
			t.Fatalf("the body has %d bytes", len(body))
		}
		input.Write(append(must(json.Marshal(struct {
			Private, Body []byte
			Auth          string
		}{receiver.Bytes(), body, keysOf(receiver).Auth})), '\n'))
		want = append(want, base64URL.EncodeToString(text))
	}
	decrypt := exec.CommandContext(t.Context(), node, "testdata/decrypt.cjs", module)
	decrypt.Stdin = &input
	output, err := decrypt.CombinedOutput()
	if err != nil || !slices.Equal(strings.Fields(string(output)), want) {
		t.Errorf("http_ece gave %v and %.500s", err, output)
	}
}

func TestAPreparedKeyIsGivenOutOnce(t *testing.T) {
	c := must(New(Config{Key: must(ParseKey(must(GenerateSecret()))), Contact: "mailto:police@example.edu"}))
	subscribe := func() SubscriptionKeys { return keysOf(must(ecdh.P256().GenerateKey(rand.Reader))) }
	kept, removed := subscribe(), subscribe()
	c.Prepare(t.Context(), slices.Values([]SubscriptionKeys{kept, removed}))
	prepared := *c.keys.at(c.keys.keys[idOf(kept)].slot)
	if c.Prepare(t.Context(), slices.Values([]SubscriptionKeys{kept})); c.Prepared() != 1 {
		t.Fatalf("%d keys are ready, want only that of the subscription that is left", c.Prepared())
	}
	taken := make([]messageKey, 20)
	var senders sync.WaitGroup
	for i := range taken {
		senders.Go(func() { taken[i] = must(c.keys.take(kept)) })
	}
	senders.Wait()
	distinct := make(map[[publicKeySize]byte]bool)
	for _, key := range taken {
		distinct[key.senderKey] = true
	}
	if len(distinct) != len(taken) || !slices.Contains(taken, prepared) || c.Prepared() != 0 {
		t.Errorf("%d of %d keys differ, and %d are left", len(distinct), len(taken), c.Prepared())
	}
}

func TestAnyBodyIsCutToFit(t *testing.T) {
	random := mathrand.New(mathrand.NewPCG(16, 1))
	pieces := []string{"a", " ", "ñ", "避", "🚨", "<", "\"", "\n", "\x01"}
	for range 100 {
		var body strings.Builder
		for range random.IntN(3000) {
			body.WriteString(pieces[random.IntN(len(pieces))])
		}
		text := must(Payload{Notification: Notification{Title: "Lockdown!", Body: body.String()}}.encode())
		var got Payload
		if err := json.Unmarshal(text, &got); err != nil || len(text) > MaxPayload {
			t.Fatalf("the payload has %d bytes: %v", len(text), err)
		}
		kept, cut := strings.CutSuffix(got.Notification.Body, "…")
		if !utf8.ValidString(kept) || !strings.HasPrefix(body.String(), kept) || cut && len(text) < MaxPayload-20 ||
			!cut && kept != body.String() {
			t.Fatalf("%d bytes of %d were kept, in a payload of %d", len(kept), body.Len(), len(text))
		}
	}
}

func TestTheStoreNeverMixesUpKeys(t *testing.T) {
	random := mathrand.New(mathrand.NewPCG(16, 3))
	store, want := keyStore{keys: make(map[keyID]storedKey)}, make(map[keyID]messageKey)
	for step := range 20_000 {
		id := keyID{byte(random.IntN(256)), byte(random.IntN(16))}
		expected, held := want[id]
		got, found := store.remove(id)
		if found != held || got != expected {
			t.Fatalf("step %d gave %x, want %x", step, got.salt, expected.salt)
		}
		if delete(want, id); !held {
			want[id] = messageKey{salt: [saltSize]byte{1, byte(step), byte(step >> 8)}}
			store.put(id, want[id])
		}
	}
	if len(store.blocks) > 3 {
		t.Errorf("%d keys take %d blocks", len(want), len(store.blocks))
	}
}
