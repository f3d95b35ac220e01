// Byte arrays held in fields: the RC4 key stream.
Kernel(2);
var clock = System.Diagnostics.Stopwatch.StartNew();
var result = Kernel(200);
Console.Error.WriteLine($"kernel_ms {clock.ElapsedMilliseconds}");
Console.WriteLine(result);

static uint Kernel(int passes)
{
    var cipher = new Cipher([1, 2, 3, 4, 5]);
    var block = new byte[1 << 20];
    for (int pass = 0; pass < passes; pass++) cipher.Apply(block);
    uint hash = 0;
    foreach (byte value in block) hash = hash * 31 + value;
    return hash;
}

class Cipher
{
    readonly byte[] state = new byte[256];
    int i, j;

    public Cipher(byte[] key)
    {
        for (int n = 0; n < 256; n++) state[n] = (byte)n;
        for (int n = 0, m = 0; n < 256; n++) Swap(n, m = (m + state[n] + key[n % key.Length]) & 255);
    }

    public void Apply(byte[] block)
    {
        for (int n = 0; n < block.Length; n++)
        {
            i = (i + 1) & 255;
            j = (j + state[i]) & 255;
            Swap(i, j);
            block[n] ^= state[(state[i] + state[j]) & 255];
        }
    }

    void Swap(int a, int b) => (state[a], state[b]) = (state[b], state[a]);
}
