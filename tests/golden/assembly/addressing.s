        .file "addressing.tal"
        .declared 0, 8, 0
        .heading 0, 13, MODES, plain, "", "INT", "INT .SG", "STRING .EXT"

        .block #GLOBAL
        .primary
        .variable TOTAL, 1
        .zero 1
        .variable DIRECT, 4
        .zero 4
        .variable INDIRECT, 1
        .word word(#GLOBAL.secondary)
        .variable TEXT, 1
        .word byte(#GLOBAL.secondary)
        .secondary
        .variable INDIRECT, 10
        .word 1, 2
        .zero 8

        .text

        .table MASKS
L0:
        .word 1
        .word 2
        .word 4

        .proc MODES, priv
        .line 0, 13
        ADDS 1
        .line 0, 17
        LOAD G+5@#GLOBAL
        STOR L+1
        .line 0, 18
        LOAD G+2@#GLOBAL
        STOR G+0@#GLOBAL
        .line 0, 19
        LOAD L-6
        LADI 1
        STAR 7
        LOAD G+5@#GLOBAL,I,X7
        LDX  L-6,X7
        STOR G+0@#GLOBAL,X7
        .line 0, 20
        LWP  L0,X7
        STB  G+6@#GLOBAL,I,X7
        .line 0, 21
        LDX  L-5,X6
        LOAD SG+7,X6
        STOR SG+8,I
        .line 0, 22
        LOAD L+1
        LOAD L-6
        LDI  7
        LMPY
        STAR 1
        LADD
        LADI 1
        LDA
        LOAD L-5
        LADI 1
        SDAS
        .line 0, 23
        LDD  L-4
        LOAD L-6
        CID
        DADD
        LBX
        LOAD L+1
        LLS  1
        LOAD L-6
        LADD
        LADI 6
        SBA
        .line 0, 24
        LOAD G+0@#GLOBAL
        ANRI 15
        LLS  8
        LDLI 15
        LOAD L-5
        DFS
        .line 0, 25
        LDLI 128
        LADR G+0@#GLOBAL
        ORG
        LDI  1
        STRP 7
        .line 0, 26
        EXIT 7
