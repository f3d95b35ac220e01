// F# leans on tail calls: mutual recursion, continuations and struct arguments, each deeper than any stack.
// nodes: 1
module TailCalls

let rec isEven n = if n = 0 then true else isOdd (n - 1)
and isOdd n = if n = 0 then false else isEven (n - 1)

type Tree =
    | Leaf
    | Node of Tree * int64 * Tree

let rec sum tree (next: int64 -> int64) =
    match tree with
    | Leaf -> next 0L
    | Node(left, value, right) -> sum left (fun a -> sum right (fun b -> next (a + value + b)))

[<Struct>]
type Wide = { A: int64; B: decimal; C: string; D: float; E: int64; F: int64; G: int64; H: int64 }

let rec ping (wide: Wide) n : int64 = if n = 0 then wide.A + wide.H else pong n { wide with A = wide.A + 1L } 2L
and pong n (wide: Wide) step : int64 = ping { wide with H = wide.H + step } (n - 1)

[<EntryPoint>]
let main _ =
    printfn "%b" (isEven 30_000_001)
    let spine = Seq.fold (fun tree value -> Node(tree, value, Leaf)) Leaf (seq { 1L .. 1_000_000L })
    printfn "%d" (sum spine id)
    printfn "%d" (ping { A = 0L; B = 1m; C = "c"; D = 0.5; E = 0L; F = 0L; G = 0L; H = 0L } 3_000_000)
    0
