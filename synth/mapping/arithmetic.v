// Yosys techmap rules: arithmetic in its smallest form, built from one-bit full adders.

(* techmap_celltype = "$alu" *)
module _80_ripple_adder (A, B, CI, BI, X, Y, CO);
  parameter A_SIGNED = 0, B_SIGNED = 0, A_WIDTH = 1, B_WIDTH = 1, Y_WIDTH = 1;
  (* force_downto *) input [A_WIDTH-1:0] A;
  (* force_downto *) input [B_WIDTH-1:0] B;
  input CI, BI;
  output [Y_WIDTH-1:0] X, Y, CO;

  wire [Y_WIDTH-1:0] a, b;
  \$pos #(.A_SIGNED(A_SIGNED), .A_WIDTH(A_WIDTH), .Y_WIDTH(Y_WIDTH)) widen_a (.A(A), .Y(a));
  \$pos #(.A_SIGNED(B_SIGNED), .A_WIDTH(B_WIDTH), .Y_WIDTH(Y_WIDTH)) widen_b (.A(B), .Y(b));
  wire [Y_WIDTH-1:0] addend = b ^ {Y_WIDTH{BI}};
  wire [Y_WIDTH:0] carry = {CO, CI};
  assign X = a ^ addend;
  \$fa #(.WIDTH(Y_WIDTH)) chain (.A(a), .B(addend), .C(carry[Y_WIDTH-1:0]), .X(CO), .Y(Y));
endmodule

(* techmap_celltype = "$fa" *)
module _80_split_adders (A, B, C, X, Y);
  parameter WIDTH = 1;
  input [WIDTH-1:0] A, B, C;
  output [WIDTH-1:0] X, Y;

  wire _TECHMAP_FAIL_ = WIDTH == 1;
  genvar i;
  for (i = 0; i < WIDTH; i = i + 1)
    \$fa #(.WIDTH(1)) adder (.A(A[i]), .B(B[i]), .C(C[i]), .X(X[i]), .Y(Y[i]));
endmodule

// Baugh and Wooley's signed product. Yosys would add up rows that are sign-extended in full.
(* techmap_celltype = "$mul" *)
module _80_signed_product (A, B, Y);
  parameter A_SIGNED = 0, B_SIGNED = 0, A_WIDTH = 1, B_WIDTH = 1, Y_WIDTH = 1;
  parameter _TECHMAP_CONSTMSK_A_ = 0, _TECHMAP_CONSTMSK_B_ = 0;
  input [A_WIDTH-1:0] A;
  input [B_WIDTH-1:0] B;
  output [Y_WIDTH-1:0] Y;

  wire _TECHMAP_FAIL_ = !A_SIGNED || !B_SIGNED || &_TECHMAP_CONSTMSK_A_ || &_TECHMAP_CONSTMSK_B_;

  // A bit of negative weight -w is its inverse at weight w, less w.
  localparam [Y_WIDTH-1:0] ONE = 1;
  localparam [A_WIDTH-1:0] SIGN = {1'b1, {A_WIDTH{1'b0}}} >> 1;
  localparam [Y_WIDTH-1:0] OFFSET =
      (ONE << A_WIDTH - 1) + (ONE << B_WIDTH - 1) - (ONE << A_WIDTH + B_WIDTH - 1);

  wire [Y_WIDTH*(B_WIDTH+1)-1:0] sums;
  assign sums[Y_WIDTH-1:0] = OFFSET;
  genvar i;
  for (i = 0; i < B_WIDTH; i = i + 1) begin : rows
    wire [A_WIDTH-1:0] bits = (A & {A_WIDTH{B[i]}}) ^ (i == B_WIDTH - 1 ? ~SIGN : SIGN);
    wire [Y_WIDTH-1:0] row = {bits, {i + 1{1'b0}}} >> 1;
    assign sums[Y_WIDTH*(i+1)+:Y_WIDTH] = sums[Y_WIDTH*i+:Y_WIDTH] + row;
  end
  assign Y = sums[Y_WIDTH*B_WIDTH+:Y_WIDTH];
endmodule
