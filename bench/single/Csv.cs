// Text: formatting, StringBuilder, UTF-8, searching and parsing spans.
using System.Globalization;
using System.Text;

Kernel(2_000);
var clock = System.Diagnostics.Stopwatch.StartNew();
var result = Kernel(1_200_000);
Console.Error.WriteLine($"kernel_ms {clock.ElapsedMilliseconds}");
Console.WriteLine(result);

static string Kernel(int rows)
{
    var builder = new StringBuilder();
    for (int i = 0; i < rows; i++) builder.Append(CultureInfo.InvariantCulture, $"{i},item-{i % 977:D4},{i * 0.37:F2}\n");
    ReadOnlySpan<char> text = Encoding.UTF8.GetString(Encoding.UTF8.GetBytes(builder.ToString()));
    long ids = 0, sevens = 0;
    double prices = 0;
    foreach (Range range in text.TrimEnd('\n').Split('\n'))
    {
        ReadOnlySpan<char> line = text[range];
        ids += int.Parse(line[..line.IndexOf(',')], CultureInfo.InvariantCulture);
        prices += double.Parse(line[(line.LastIndexOf(',') + 1)..], CultureInfo.InvariantCulture);
        if (line.Contains("-07", StringComparison.Ordinal)) sevens++;
    }
    return $"{ids} {prices:F2} {sevens}";
}
